"""A log cut into blocks of successive jobs, to sample it and to hold half of it out."""

import numpy as np

from solver.jit import Ints

_SAMPLE = 100_000  # jobs, which keeps a replay to a hundredth of a second
_STRETCH_PER_SERVER = 25  # jobs in each block, enough to forget its empty start


def cut(jobs: int, blocks: int) -> list[Ints]:
    """The jobs' indices, in equal parts."""
    return np.array_split(np.arange(jobs), blocks)


def sample(jobs: int, blocks: int, servers: float, random: np.random.Generator) -> list[Ints]:
    """The same, but for a long log only one unbroken stretch from each part."""
    stretch, size = int(max(_SAMPLE / blocks, _STRETCH_PER_SERVER * servers)), jobs // blocks
    if size <= stretch:
        return cut(jobs, blocks)
    firsts = size * np.arange(blocks) + random.integers(size - stretch, size=blocks)
    return list(firsts[:, None] + np.arange(stretch))


def halves(blocks: int, random: np.random.Generator) -> Ints:
    """0 or 1 for each block. A coin decides in each pair, so that neither gets only the nights."""
    return (np.arange(blocks) + random.integers(2, size=blocks // 2).repeat(2)) % 2
