"""Whether a waiting job starts in time under rising thresholds, by following one job at a time.

A plain run is slow to see the long queues of heavy traffic, and slower to leave them. But once the
queue has passed the top threshold every server is busy, so a job that arrives then can be followed
from that state directly. The other states are sampled from a run in which the queue is kept from
passing the top threshold, which leaves their relative weights as they are. Service times and
patience are exponential, so a state is just who is idle and how many wait.
"""
# ruff: noqa: NPY002  In a kernel, np.random is the thread's own generator.

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints, kernel
from solver.simulation.containers import add, discard, least

_ARRIVAL, _COMPLETION, _NOTHING = -1, -2, -3  # Any other event is the place of a job giving up.
_WARM_UP = 0.1  # of a run
_MAX_EVENTS = 10**7  # for one job, or half a second. A whole run is planned to take fewer.


class Chain(NamedTuple):
    """A rule's servers, in priority order. Two arrays have one more entry, for no server."""

    arrival_rate: float
    impatience: float
    capacities: Floats  # the running sum of the rates
    thresholds: Floats  # and infinity
    # The longest time in the queue after which a job still starts in time, and their maximum.
    deadlines: Floats
    pool: int  # the server that is never busy, or -1


@kernel
def sample_arrivals(
    chain: Chain,
    is_idle: Floats,
    stratum_of: Ints,
    events: int,
    chance: float,
    seed: int,
    totals: Floats,
) -> None:
    """Run from these idle servers, and with this chance follow each job that has to wait.

    `totals` gets the numbers followed and in time, by batch and by the stratum of the queue found.
    """
    np.random.seed(seed)
    idle, marks = _idle_set(is_idle)
    own_idle, own_marks = idle.copy(), marks.copy()
    top, waiting, skipped = chain.thresholds[-2] - 1, 0, int(_WARM_UP * events)
    for event in range(-skipped, events):
        found = waiting
        kind, waiting, _ = _step(chain, idle, marks, waiting)
        if waiting > top:
            waiting = found
        elif kind == _ARRIVAL and waiting and event >= 0 and np.random.random() < chance:
            for word in range(len(idle)):
                own_idle[word], own_marks[word >> 6] = idle[word], marks[word >> 6]
            stratum = stratum_of[min(found, len(stratum_of) - 1)]
            cell = totals[event * len(totals) // events, stratum]
            cell[0] += 1
            cell[1] += _follow(chain, own_idle, own_marks, waiting, waiting, 0.0)


@kernel
def sample_full(chain: Chain, behind: Ints, elapsed: Floats, seed: int) -> Floats:
    """Follow jobs from the top threshold's place, with all busy. 1 for each that is in time."""
    np.random.seed(seed)
    in_time, place = np.empty(len(behind)), int(chain.thresholds[-2])
    idle, marks = _idle_set(np.zeros(len(chain.capacities)))
    for job in range(len(behind)):
        for word in range(len(idle)):
            idle[word], marks[word >> 6] = 0, 0
        add(idle, marks, len(chain.capacities))
        in_time[job] = _follow(chain, idle, marks, place + behind[job], place, elapsed[job])
    return in_time


@kernel
def _idle_set(is_idle: Floats) -> tuple[Ints, Ints]:
    count = len(is_idle)
    idle, marks = np.zeros((count >> 6) + 1, np.int64), np.zeros((count >> 12) + 1, np.int64)
    for server in range(count + 1):
        if server == count or is_idle[server]:
            add(idle, marks, server)
    return idle, marks


@kernel
def _follow(chain: Chain, idle: Ints, marks: Ints, waiting: int, place: int, time: float) -> bool:
    """Whether the job at this place in the queue, counting from 1, starts in time."""
    steady, longest = chain.arrival_rate + chain.capacities[-1], chain.deadlines[-1]
    for _ in range(_MAX_EVENTS):
        time -= math.log(1 - np.random.random()) / (steady + chain.impatience * waiting)
        if time > longest:
            return False
        kind, waiting, server = _step(chain, idle, marks, waiting)
        if kind + 1 == place:
            return False
        if server >= 0 and place == 1:
            return bool(time <= chain.deadlines[server])
        place -= server >= 0 or 0 <= kind < place
    return False  # which can only understate the service level


@kernel
def _step(chain: Chain, idle: Ints, marks: Ints, waiting: int) -> tuple[int, int, int]:
    """One event, the number then waiting, and the server that took the oldest job or else -1."""
    arrival_rate, capacity = chain.arrival_rate, chain.capacities[-1]
    draw = np.random.random() * (arrival_rate + capacity + chain.impatience * waiting)
    if draw >= arrival_rate + capacity:
        place = int((draw - arrival_rate - capacity) / chain.impatience)
        return min(place, waiting - 1), waiting - 1, -1
    kind = _ARRIVAL
    if draw < capacity:
        kind, low, server = _COMPLETION, -1, len(chain.capacities) - 1
        while server - low > 1:
            middle = (low + server) >> 1
            low, server = (middle, server) if chain.capacities[middle] <= draw else (low, middle)
        if idle[server >> 6] >> (server & 63) & 1:
            return _NOTHING, waiting, -1
        add(idle, marks, server)
    waiting += kind == _ARRIVAL
    first = least(idle, marks)
    if waiting < chain.thresholds[first]:
        return kind, waiting, -1
    if first != chain.pool:
        discard(idle, marks, first)
    return kind, waiting - 1, first
