"""Whole distributions, read off a measured row: of the wait by time, and of the queue by length.

With T(x) the share of time for which the oldest job is older than x, server k takes jobs older than
x at the rate μ T(x), if its delay is at most x. The rest of its jobs are in time. And jobs pass age
x at the rate f(x) as the oldest, and λ S(x) T(x) behind it.
"""

import math

import numpy as np

from solver.jit import Floats, allocation_free_kernel
from solver.overflow.ages import sum_ages
from solver.overflow.recursion import UNDERFLOW
from solver.overflow.row import Queue, Row
from solver.performance import IN_TIME_FACTOR

_NEGLIGIBLE = 1e-12  # beside the likeliest length
_PRECISION = 1e-10  # of a percentile, which is as exact as the shares are
_MAX_HALVINGS = 2100  # as many as cross the whole range of a float


@allocation_free_kernel
def split_run(queue: Queue, row: Row, age: float) -> tuple[int, float, float]:
    """The stage whose run holds this age, and as shares of that run: its older part, and f / λ."""
    low, k = -1, len(row) - 1
    while k - low > 1:
        middle = (low + k) // 2
        low, k = (middle, k) if row[middle].delay <= age else (low, middle)
    stage, start = row[k], row[k - 1].delay if k else 0.0
    if not stage.taken:
        return k, 0.0, 0.0
    spare = stage.capacity - queue.arrival_rate
    younger = sum_ages(queue, stage.capacity, spare, start, age)
    older = sum_ages(queue, stage.capacity, spare, age, stage.delay)
    total = younger.inside * older.before + younger.last * older.inside
    return k, younger.last * older.inside / total, younger.last * older.before / total


@allocation_free_kernel
def _older_than(queue: Queue, row: Row, age: float) -> tuple[float, float]:
    """T, and f / λ."""
    k, older, density = split_run(queue, row, age)
    in_run = (1 - row[k].beyond) * row[k].taken
    return row[k].beyond + in_run * older, in_run * density


@allocation_free_kernel
def share_late(queue: Queue, row: Row, within: float, admitted: int) -> float:
    """The share of arrivals that are served too late, if only the first stages can be in time."""
    late, startup, older = 0.0, -1.0, 0.0
    for k in range(len(row) - 1):
        stage = row[k]
        if k >= admitted or stage.delay + stage.startup > within * IN_TIME_FACTOR:
            late += stage.rate * stage.busy
        elif not stage.unlimited:
            if stage.startup != startup:
                startup = stage.startup
                older = _older_than(queue, row, max(within * IN_TIME_FACTOR - startup, 0.0))[0]
            late += stage.rate * stage.count * older
    return late / queue.arrival_rate


@allocation_free_kernel
def wait_percentile(queue: Queue, row: Row, share: float, mean_wait: float) -> float:
    """The least wait that this share of arrivals does not exceed, given the mean."""
    low, high, starts_up = 0.0, mean_wait / (1 - share), row[0].startup > 0  # Markov's inequality
    for k in range(len(row) - 1):
        starts_up |= row[k].startup > 0
    if _waits_longer(queue, row, 0.0, starts_up) <= 1 - share:
        return 0.0
    for _ in range(_MAX_HALVINGS):
        if not high - low > _PRECISION * high:
            break
        middle = (low + high) / 2
        is_short = _waits_longer(queue, row, middle, starts_up) > 1 - share
        low, high = (middle, high) if is_short else (low, middle)
    for k in range(len(row) - 1):  # Many jobs start exactly at a delay.
        if low <= row[k].delay + row[k].startup <= high:
            return float(row[k].delay + row[k].startup)
    return high


@allocation_free_kernel
def _waits_longer(queue: Queue, row: Row, wait: float, starts_up: bool) -> float:
    older, density = _older_than(queue, row, wait)
    longer = density + math.exp(-queue.impatience * wait) * older
    if starts_up:  # Add those that have a server by then, but one that is still starting.
        longer += share_late(queue, row, wait, len(row))
        for k in range(len(row) - 1):
            stage = row[k]
            later = stage.busy if stage.delay > wait else stage.count * older
            longer -= stage.rate * later / queue.arrival_rate
    return longer


def queue_lengths(queue: Queue, row: Row, longest: int) -> Floats:
    """For a rule by queue length: the share of time for which 0, 1, ... `longest` jobs wait."""
    lengths, thresholds = np.arange(1, longest + 1), row["threshold"][:-1]
    in_use = np.searchsorted(thresholds, lengths, "right")
    odds = np.where(row["unlimited"], math.inf, row["odds"])  # No queue gets past a pool.
    held_back = np.append(0, np.cumsum(np.log1p(odds[:-1])))[in_use]
    exit_rate = row["capacity"][in_use] + lengths * queue.impatience
    # Without patience, the queue never falls back below the first threshold.
    ratios = np.maximum(exit_rate / queue.arrival_rate, UNDERFLOW)
    logs = np.append(0, -np.cumsum(np.log(ratios)) - held_back)
    empty, weights = float(row["clear"].prod()), np.exp(logs - logs.max())
    # If the queue is all but never empty, its lengths can be weighed only if they are all here.
    total = weights[0] / empty if empty > UNDERFLOW else weights.sum()
    shares: Floats = weights / total * (empty > UNDERFLOW or weights[-1] < _NEGLIGIBLE)
    return shares
