"""Who was on duty, which a log shows only by who took jobs.

A server counts as on duty between two of its jobs unless there is a sign that it was away. There
are three: it left a queue waiting, it was passed over far more often than it usually is, or the gap
takes in busy hours of the day in which it never works. Length alone proves nothing, since the last
server in line may rightly idle for hours.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.fitting.history import HOUR, History
from solver.jit import Floats, Ints

# Times passed over, as a multiple of the usual. By chance, under one gap in 100,000 reaches it.
_PASSED_OVER = 8
_USUAL = 0.8  # the quantile of its gaps that is usual, since the longest may be absences
_MIN_GAPS = 5  # for that quantile to be other than the largest
_SHORTEST_ABSENCE = 3  # of its own service times. A shorter gap would change no rule.
_SHORTEST_QUEUE = 0.05  # the quantile that is its threshold, allowing for the odd exception


@dataclass(frozen=True, eq=False)
class Duty:
    """Shifts, by server and then in order of time. The first and last may be endless."""

    server: Ints
    start: Floats
    end: Floats
    servers: int

    @property
    def changes(self) -> Floats:
        """The moments at which someone comes or goes."""
        moments = np.union1d(self.start, self.end)
        return moments[np.isfinite(moments)]

    def at(self, moments: Floats) -> NDArray[np.bool_]:
        """Who is on duty: a row per moment, and a column per server."""
        bounds = np.searchsorted(self.server, np.arange(self.servers + 1))
        present = np.empty((self.servers, len(moments)), bool)
        for server in range(self.servers):
            own = slice(bounds[server], bounds[server + 1])
            begun = np.searchsorted(self.start[own], moments, "right")
            present[server] = begun > np.searchsorted(self.end[own], moments, "right")
        return present.T


def infer_duty(history: History, owner: Ints) -> Duty:
    """Durations should include any wrap-up time. Slots with one `owner` come and go together."""
    activity, jobs_of = _Activity(history), history.of_each_server()
    shifts = []
    for slots in np.split(np.arange(len(owner)), np.flatnonzero(np.diff(owner)) + 1):
        jobs = np.concatenate([jobs_of[slot] for slot in slots])
        if len(slots) > 1:
            jobs = jobs[np.argsort(history.left[jobs], kind="stable")]
        leaves, returns = activity.absences(history.left[jobs], history.duration[jobs])
        on, off = np.append(-math.inf, returns), np.append(leaves, math.inf)
        real = (on <= off) & (on < math.inf) & (off > -math.inf)
        for slot in slots:
            other = jobs_of[slot][~history.is_served[jobs_of[slot]]]
            start, end = _without(on[real], off[real], history.left[other], history.duration[other])
            shifts.append((np.full(len(start), slot), start, end))
    who, on, off = map(np.concatenate, zip(*shifts, strict=True))
    return Duty(who, on, off, history.servers)


def _without(on: Floats, off: Floats, start: Floats, duration: Floats) -> tuple[Floats, Floats]:
    """What is left of shifts, once the work for other queues is taken out."""
    if not len(start):
        return on, off
    moments = np.concatenate([on, start + duration, off, start])
    order = np.argsort(moments, kind="stable")
    is_free = np.cumsum(np.where(order < len(moments) / 2, 1, -1))[:-1] > 0
    begins, ends = moments[order][:-1], moments[order][1:]
    is_free &= ends > begins
    # One that has no shifts would be taken to be always on duty.
    return (begins[is_free], ends[is_free]) if is_free.any() else (start[:1], start[:1])


class _Activity:
    """What was going on at any time, against which one server's gaps are judged."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._starts = np.sort(history.left[history.served])
        self._most_busy = max(int(history.busy.max()), 1)
        self._arrivals = np.append(history.arrival, math.inf)
        self._hours = np.unique(self._starts // HOUR) * HOUR
        self._starts_by_hour = np.bincount(_hour_of_day(self._starts), minlength=24)

        since, until = history.queueing
        self._joinings, self._departures = since, np.sort(until)
        moments = np.concatenate([history.arrival[:1], since, until])
        steps = np.repeat([0, 1, -1], [1, len(since), len(until)])
        order = np.argsort(moments, kind="stable")
        self._moments, self._queue = moments[order], np.cumsum(steps[order])[:-1]
        self._clocks: dict[int, Floats] = {}

    def absences(self, start: Floats, duration: Floats) -> tuple[Floats, Floats]:
        """When the server that did these jobs left, and when it came back."""
        idle_from = np.append(-math.inf, np.maximum.accumulate(start + duration))
        idle_to, service = np.append(start, math.inf), float(duration.mean())
        passed = np.searchsorted(self._starts, idle_to)
        passed -= np.searchsorted(self._starts, idle_from, "right")
        usual = np.quantile(passed[1:-1], _USUAL) if len(start) > _MIN_GAPS else 0
        # One that is held back by a threshold is not away while the queue is below it.
        threshold = self._threshold(start)
        too_often = _PASSED_OVER * max(usual, self._most_busy) if threshold == 1 else math.inf
        away = (passed > too_often) & (idle_to - idle_from > _SHORTEST_ABSENCE * service)

        tolerance = max(service, self._history.mean_duration, 2 * self._history.resolution)
        clock = self._moments, self._time_with_queue(threshold)
        away |= np.interp(idle_to, *clock) - np.interp(idle_from, *clock) > tolerance

        # It stays until the next arrival, so that whoever is last to leave clears the queue first.
        leaves = self._arrivals[np.searchsorted(self._arrivals[:-1], idle_from, "right")]
        leaves = np.where((leaves < idle_to) & (idle_from > -math.inf), leaves, idle_from)

        never = np.bincount(_hour_of_day(start), minlength=24) == 0
        never &= (np.roll(never, 1) | np.roll(never, -1)) & (self._starts_by_hour > too_often / 2)
        off_hours = np.concatenate([[-math.inf], self._hours[never[_hour_of_day(self._hours)]]])
        first_off = np.append(off_hours, math.inf)[np.searchsorted(off_hours, idle_from, "right")]
        last_off = off_hours[np.searchsorted(off_hours, idle_to - HOUR, "right") - 1]
        leaves, returns = np.where(away, [leaves, idle_to], [first_off, last_off + HOUR])
        return leaves[leaves < returns], returns[leaves < returns]

    def _threshold(self, start: Floats) -> int:
        """The shortest queue from which a server takes jobs, rounded up to a power of 2."""
        queue = np.searchsorted(self._joinings, start) - np.searchsorted(self._departures, start)
        return 1 << math.ceil(math.log2(max(np.quantile(queue, _SHORTEST_QUEUE), 1)))

    def _time_with_queue(self, least: int) -> Floats:
        """The total until each moment, for which the queue was at least this long."""
        if least not in self._clocks:
            spells = np.diff(self._moments) * (self._queue >= least)
            self._clocks[least] = np.append(0, np.cumsum(spells))
        return self._clocks[least]


def _hour_of_day(moments: Floats) -> Ints:
    return (moments // HOUR % 24).astype(np.int64)
