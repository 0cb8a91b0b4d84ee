"""What a log with arrival times says happened."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.jit import Floats, Ints

HOUR = 3600
DAY = 24 * HOUR

Z95 = 1.96  # standard deviations, either side of a 95% interval
MIN_JOBS = 20  # from which to judge anything: their mean is then known to about a quarter

_AT_ONCE = 0.02  # of a mean service time: too short a wait to matter to any rule
_CALMEST = (0, 0.02, 0.1, 0.3)  # shares of arrivals, tried in turn since the first may be too few
_NEARLY_ALL = 0.95  # leaves out the odd job that something else held up


@dataclass(frozen=True, eq=False)
class History:
    """Jobs in order of arrival. Every server has served at least one."""

    arrival: Floats
    wait: Floats  # until it started or gave up
    duration: Floats  # NaN if it gave up
    server: Ints  # negative if it gave up
    servers: int
    is_other: NDArray[np.bool_] | None = None  # jobs of other queues, which only keep servers busy

    def beside(self, server: Ints, start: Floats, duration: Floats) -> "History":
        """With the jobs that the same servers did for other queues."""
        if not len(server):
            return self
        order = np.argsort(np.append(self.arrival, start), kind="stable")
        pairs = zip(self._columns, (start, np.zeros(len(start)), duration, server), strict=True)
        arrival, wait, duration, server = (np.append(*pair)[order] for pair in pairs)
        return History(arrival, wait, duration, server, self.servers, order >= len(self.arrival))

    def own(self) -> "History":
        """Without them."""
        if self.is_other is None:
            return self
        arrival, wait, duration, server = (column[~self.is_other] for column in self._columns)
        return History(arrival, wait, duration, server, self.servers)

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.arrival, self.wait, self.duration, self.server

    @cached_property
    def is_served(self) -> NDArray[np.bool_]:
        """Whether each job is of this queue, and did not give up."""
        served = self.server >= 0
        return served if self.is_other is None else served & ~self.is_other

    @cached_property
    def left(self) -> Floats:
        """When each job left the queue."""
        return self.arrival + self.wait

    @cached_property
    def served(self) -> Ints:
        """Those jobs."""
        return np.flatnonzero(self.is_served)

    @cached_property
    def by_server(self) -> Ints:
        """The jobs of any queue that have a server, by server and then in order of starting."""
        jobs = np.flatnonzero(self.server >= 0)
        start = self.left[jobs]
        # Of two that start together, one that takes no time comes first.
        start = np.where(self.duration[jobs] > 0, np.nextafter(start, math.inf), start)
        jobs = jobs[np.argsort(start, kind="stable")]
        return jobs[
            np.argsort(self.server[jobs].astype(np.min_scalar_type(self.servers)), kind="stable")
        ]

    @cached_property
    def successions(self) -> tuple[Ints, Ints]:
        """Pairs of jobs, of which the second followed the first on the same server."""
        before, after = self.by_server[:-1], self.by_server[1:]
        same = self.server[before] == self.server[after]
        return before[same], after[same]

    @cached_property
    def mean_duration(self) -> float:
        """The scale against which a wait or a gap is long or short."""
        return float(self.duration[self.served].mean())

    @cached_property
    def resolution(self) -> float:
        """The step of the log's clock, if that is a minute or a second, and otherwise 0."""
        starts = self.left[self.served]
        return next((step for step in (60.0, 1.0) if not (starts % step).any()), 0.0)

    @cached_property
    def busy(self) -> Ints:
        """How many servers were busy as each served job arrived."""
        arrival, start = self.arrival[self.served], self.left[self.server >= 0]
        finished = np.searchsorted(np.sort(start + self.duration[self.server >= 0]), arrival)
        return np.searchsorted(np.sort(start), arrival) - finished

    @cached_property
    def max_immediate_wait(self) -> float:
        """The longest wait that counts as none, since a job may be slow to reach an idle server.

        It is what nearly all jobs keep to when the fewest servers are busy.
        """
        wait = self.wait[self.served]
        levels = np.unique(np.quantile(self.busy, _CALMEST, method="lower"))
        calm = (wait[self.busy <= level] for level in levels)
        lags = [np.quantile(each, _NEARLY_ALL) for each in calm if len(each) >= MIN_JOBS]
        lag = min(lags, default=math.inf)
        if lag > self.mean_duration:  # It is never calm.
            lag = np.quantile(wait, _CALMEST[1])
        return float(lag) + _AT_ONCE * self.mean_duration

    @cached_property
    def next_immediate(self) -> Ints:
        """For each job, the first to arrive later and start at once on an idle server, or -1."""
        at_once = self.is_served & (self.wait <= self.max_immediate_wait)
        before, after = self.successions
        at_once[after] &= (
            self.left[before] + self.duration[before] + self.resolution < self.arrival[after]
        )
        immediate = np.flatnonzero(at_once)
        later = np.searchsorted(self.arrival[immediate], self.arrival + self.resolution, "right")
        return np.append(immediate, -1)[later]

    @cached_property
    def passed_at(self) -> Floats:
        """When that later job started. If this one was still waiting, it was not for a server."""
        return np.append(self.left, math.inf)[self.next_immediate]

    @cached_property
    def queueing(self) -> tuple[Floats, Floats]:
        """The beginnings and ends of the waits that were for want of a server."""
        since, until = self.arrival + self.max_immediate_wait, np.minimum(self.left, self.passed_at)
        return since[until > since], until[until > since]

    def of_each_server(self) -> list[Ints]:
        """Its jobs, in order of starting."""
        return np.split(self.by_server, np.flatnonzero(np.diff(self.server[self.by_server])) + 1)
