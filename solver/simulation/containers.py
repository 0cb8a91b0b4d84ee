"""The two containers that keep the cost of an event within log K: a heap and a set of bits.

The heap is a tournament. Each entrant, a server or a job, has a leaf with the time at which it is
due, or infinity. Each node above has the earlier of its two children, and the root is at index 1. A
change climbs a path that is known beforehand, so the processor has no branch to guess.

The set holds ranks, 64 to a word. A second row of words marks those of the first that are not
zero, so the least of 10,000 ranks is found by looking at four words or fewer.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solver.jit import Floats, Ints, allocation_free_kernel

# Unsigned, so that Numba emits no check for negative indices.
_ONE = np.uint64(1)


def empty_tournament(entrants: int) -> tuple[Floats, Ints]:
    """The times and winners of a tournament in which nothing is due."""
    nodes = 2 << max(entrants - 1, 0).bit_length()
    return np.full(nodes, math.inf), np.zeros(nodes, np.int64)


@allocation_free_kernel
def set_time(times: Floats, winners: Ints, entrant: int, time: float) -> None:
    """Say when an entrant is due. Of several that are due together, the lowest wins."""
    node = np.uint64((len(times) >> 1) + entrant)
    times[node], winners[node] = time, entrant
    while node > _ONE:
        rival_time, rival = times[node ^ _ONE], winners[node ^ _ONE]
        beaten = (rival_time < time) | (rival_time == time) & (rival < entrant)
        entrant += beaten * (rival - entrant)
        time = min(time, rival_time)
        node >>= _ONE
        times[node], winners[node] = time, entrant


@allocation_free_kernel
def add(words: Ints, marks: Ints, rank: int) -> None:
    words[np.uint64(rank >> 6)] |= 1 << (rank & 63)
    marks[np.uint64(rank >> 12)] |= 1 << (rank >> 6 & 63)


@allocation_free_kernel
def discard(words: Ints, marks: Ints, rank: int) -> None:
    word = np.uint64(rank >> 6)
    words[word] &= ~(1 << (rank & 63))
    marks[np.uint64(rank >> 12)] &= ~((words[word] == 0) << (rank >> 6 & 63))


@allocation_free_kernel
def least(words: Ints, marks: Ints) -> int:
    mark = np.uint64(0)
    while not marks[mark]:
        mark += _ONE
    word = np.int64(mark) << 6 | trailing_zeros(marks[mark])
    rank: int = word << 6 | trailing_zeros(words[np.uint64(word)])
    return rank


@allocation_free_kernel
def draw(words: Ints, share: float) -> int:
    """The rank that lies this share of the way through the set, leaving out its greatest."""
    members = -1
    for word in range(len(words)):
        members += _count(words[word])
    skipped, word = int(share * members), 0
    while skipped >= _count(words[word]):
        skipped -= _count(words[word])
        word += 1
    bits = words[word]
    for _ in range(skipped):
        bits &= bits - 1
    rank: int = word << 6 | trailing_zeros(bits)
    return rank


@allocation_free_kernel
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count
