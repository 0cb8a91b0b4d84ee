"""How many jobs each server runs at once.

Overlapping jobs show that a server has several slots, unless the queue shows otherwise. A job that
waited for a server with several would usually start beside another. So if many jobs waited and few
overlap, the server has one slot, and those few were closed late in the log.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.fitting.history import MIN_JOBS, History
from solver.jit import Floats, Ints

_CLOCK_SKEW = 0.1  # of a service time. An overlap this short is one clock lagging another.
_ROUNDING = 0.002  # in seconds, from adding up timers that count milliseconds
_MAX_LATE = 0.1  # of a server's jobs. More overlaps than that are its way of working.
_OVERLAPS_PER_WAIT = 0.25  # With two slots it would be a half, and with more slots more.
_STRAY = 2  # overlaps, too few to give a share


class Slots(NamedTuple):
    """The slots of a fleet, numbered server by server."""

    counts: Ints  # for each server
    history: History  # in which each slot is a server, and jobs closed late end in time
    closed_late: int
    repeated: int  # jobs with the same server and times as another


def find_slots(history: History, pools: Sequence[int] = ()) -> Slots:
    """The servers listed as `pools` are known to have many."""
    before, after = history.successions
    server, duration = history.server, history.duration
    overlap = history.left[before] + duration[before] - history.left[after]
    jobs = np.bincount(server[server >= 0])
    own_mean = np.bincount(server[server >= 0], duration[server >= 0]) / jobs
    skew = _CLOCK_SKEW * np.minimum(own_mean, history.mean_duration)
    overlaps = overlap > np.maximum(skew, max(history.resolution, _ROUNDING))[server[before]]
    repeated = overlaps & (duration[before] == duration[after])
    repeated &= history.arrival[before] == history.arrival[after]
    repeated &= history.left[before] == history.left[after]

    cases = np.bincount(server[before[overlaps & ~repeated]], minlength=history.servers)
    waited = len(history.queueing[0])
    share = min(_MAX_LATE, _OVERLAPS_PER_WAIT * waited / len(history.served))
    has_several = cases > (np.maximum(share * jobs, _STRAY) if waited >= MIN_JOBS else 0)
    if repeated.sum() > _MAX_LATE * len(history.served):
        has_several[server[before[repeated]]] = True
    has_several[list(pools)] = True

    late = overlaps & ~has_several[server[before]] & (overlap > _CLOCK_SKEW * history.mean_duration)
    if late.any():
        duration = duration.copy()
        duration[before[late]] -= overlap[late]
        history = replace(history, duration=duration)
    counts = np.ones(history.servers, np.int64)
    if has_several.any():
        slot = np.zeros_like(server)
        for index, own in enumerate(history.of_each_server()):
            if has_several[index]:
                slot[own] = _assign(history.left[own], duration[own], history.resolution)
                counts[index] = slot[own].max() + 1
        slot = np.where(server >= 0, (np.cumsum(counts) - counts)[server] + slot, server)
        history = replace(history, server=slot, servers=int(counts.sum()))
    # Jobs that truly run side by side would also overlap in other ways.
    is_habit = repeated.sum() > max(_MAX_LATE * len(history.served), cases.sum())
    return Slots(counts, history, int(late.sum()), int(repeated.sum()) * bool(is_habit))


def _assign(start: Floats, duration: Floats, resolution: float) -> list[int]:
    """Give each job the slot that has been free longest, or else a new one."""
    peak = np.max(np.arange(len(start)) - np.searchsorted(np.sort(start + duration), start)) + 1
    skew = max(_CLOCK_SKEW * float(np.median(duration)), resolution)
    # Forgiving each job an overlap must not add up to more than half a slot.
    skew = max(min(skew, duration.mean() / 2 / peak), _ROUNDING)
    ends: list[tuple[float, int]] = []
    slots = []
    for begins, end in zip((start + skew).tolist(), (start + duration).tolist(), strict=True):
        if ends and ends[0][0] <= begins:
            slots.append(ends[0][1])
            heapq.heapreplace(ends, (end, slots[-1]))
        else:
            slots.append(len(ends))
            heapq.heappush(ends, (end, slots[-1]))
    return slots
