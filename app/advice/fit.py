"""Everything that a log says about its fleet."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.files import Log, LogError
from solver import fitting
from solver.fitting import Calendar, Duty, History, Patience, Period, Pools, Speeds
from solver.jit import Floats, Ints

MAX_SLOTS = 2000  # The search for separate pools takes seconds here, and grows with the cube.


class Queueing(NamedTuple):
    """What only a log with arrival times can tell. Here each slot is a server."""

    history: History  # with wrap-up time counted as service
    duty: Duty
    calendar: Calendar
    hours: list[Period]
    pools: Pools | None


@dataclass(frozen=True, eq=False)
class Fit:
    """A log's fleet. Rules treat each slot of a server as a server, with that one's speed."""

    log: Log
    duration: Floats  # for each job, wrap-up included
    job_type: Ints  # for each job, with those of different queues told apart
    slots: Ints  # for each server
    wrap_up: Floats  # for each server
    patience: Patience | None = None
    demand: Queueing | None = None
    closed_late: int = 0
    repeated: int = 0

    @cached_property
    def server(self) -> Ints:
        """For each job, or -1 if it gave up."""
        return self.log.server.astype(np.int64)

    @cached_property
    def jobs(self) -> Ints:
        """How many each server served."""
        return np.bincount(self.server[self.server >= 0], minlength=len(self.slots))

    @cached_property
    def owner(self) -> Ints:
        """The server of each slot."""
        return np.repeat(np.arange(len(self.slots)), self.slots)

    @cached_property
    def type_sides(self) -> tuple[Ints, Ints] | None:
        """Two sets of servers that have no type of job in common, if there are such."""
        served = self.server >= 0
        return fitting.pools_by_type(self.server[served], self.job_type[served])

    @cached_property
    def speeds(self) -> Speeds:
        """For each slot."""
        return self.speeds_from(np.flatnonzero(self.server >= 0))

    @cached_property
    def has_separate_queues(self) -> bool:
        served = self.server >= 0
        return fitting.queues_differ(self.server[served], self.log.queue[served].astype(np.int64))

    @property
    def is_one_pool(self) -> bool:
        """Apart from the pools of a few stray jobs."""
        return len(self.slots) == len(self.log.pools) and not self.has_separate_queues

    def speeds_from(self, jobs: Ints) -> Speeds:
        """The speeds, as some of the served jobs alone would have them."""
        # Types that no two sides share would explain away every difference between them.
        job_type = self.job_type[jobs] * (self.type_sides is None)
        speeds = fitting.fit_speeds(
            self.duration[jobs], self.server[jobs], job_type, len(self.slots)
        )
        return speeds.of(self.owner)


def fit_log(log: Log, period_minutes: int | None) -> Fit:
    """Raises `LogError` if no job took any time."""
    served, servers = log.server >= 0, len(log.server_names)
    if not log.duration[served].any():
        raise LogError(
            "No job in this log took any time, so it says nothing of speeds. Check that the right "
            "columns were taken, or name them with --column ROLE=NAME."
        )
    job_type = log.type.astype(np.int64) * (log.queue.max() + 1) + log.queue
    fit = Fit(log, log.duration, job_type, np.ones(servers, np.int64), np.zeros(servers))
    if (history := _history(log)) is None or (local := log.local_arrival) is None:
        return fit
    slots, whole, closed_late, repeated = fitting.find_slots(history, log.pools)
    patience = fitting.fit_patience(whole.own().wait, int((~served).sum()))
    fit = replace(fit, slots=slots, patience=patience, closed_late=closed_late, repeated=repeated)
    if fit.is_one_pool or whole.servers > MAX_SLOTS:
        return fit

    pools, wrap_up = fitting.find_pools(whole), fitting.fit_wrap_up(whole, fit.owner)
    wrap_up[list(log.pools)] = 0  # Its slots are not machines, which could need any.
    if wrap_up.any():
        whole = replace(whole, duration=whole.duration + wrap_up[fit.owner][whole.server])
    history, duty = whole.own(), fitting.infer_duty(whole, fit.owner)
    length = period_minutes and 60 * period_minutes
    calendar = fitting.find_periods(history.arrival, local, duty, length)
    hours = fitting.hours_of_the_day(history.arrival, local, duty)
    demand = Queueing(history, duty, calendar, hours, pools)
    return replace(fit, duration=history.duration, wrap_up=wrap_up, demand=demand)


def _history(log: Log) -> History | None:
    if log.arrival is None or log.start is None or log.end is None:
        return None
    wait = np.where(log.server >= 0, log.start, log.end) - log.arrival
    wait = fitting.fill_in_waits(log.arrival, log.start, wait)
    server, servers = log.server.astype(np.int64), len(log.server_names)
    return History(log.arrival, wait, log.duration, server, servers).beside(*log.other_work)
