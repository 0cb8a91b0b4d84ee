"""Everything that a log says about its fleet."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.logs import Log, LogError
from solver import fitting
from solver.fitting import Calendar, Duty, History, Patience, Period, Pools, Speeds
from solver.jit import Floats, Ints

RARE_OVERRUNS = 0.1  # They are then faults in the log, not servers doing two things at once.


class Demand(NamedTuple):
    """What only a log with arrival times can tell."""

    history: History  # with wrap-up time counted as service
    patience: Patience | None
    duty: Duty
    calendar: Calendar
    hours: list[Period]
    overruns: int  # jobs logged as going on after their server began the next
    pools: Pools | None


@dataclass(frozen=True, eq=False)
class Fit:
    """A log's fleet. The first three arrays have an entry per job, and the others per server."""

    duration: Floats  # wrap-up included
    server: Ints
    job_type: Ints
    names: tuple[str, ...]
    jobs: Ints
    wrap_up: Floats
    speeds: Speeds
    demand: Demand | None

    def speeds_from(self, jobs: Ints) -> Speeds:
        """The speeds, as some of the served jobs alone would have them."""
        return fitting.fit_speeds(
            self.duration[jobs], self.server[jobs], self.job_type[jobs], len(self.names)
        )


def fit_log(log: Log, period_minutes: int | None) -> Fit:
    """Raises `LogError` if no job took any time."""
    server, job_type = log.server.astype(np.int64), log.type.astype(np.int64)
    served, servers = server >= 0, len(log.server_names)
    if not log.duration[served].any():
        raise LogError(
            "No job in this log took any time, so it says nothing of speeds. Check that the right "
            "columns were taken, or name them with --column ROLE=NAME."
        )
    duration, wrap_up, demand = log.duration, np.zeros(servers), None
    if (history := _history(log, server)) and (local := log.local_arrival) is not None:
        overrun = fitting.overruns(history)
        if 0 < (overruns := int(np.count_nonzero(overrun))) <= RARE_OVERRUNS * served.sum():
            history = replace(history, duration=duration - overrun)
        pools, wrap_up = fitting.find_pools(history), fitting.fit_wrap_up(history)
        if wrap_up.any():
            history = replace(history, duration=history.duration + wrap_up[server])
        duration = history.duration
        duty = fitting.infer_duty(history)
        demand = Demand(
            history,
            fitting.fit_patience(history.wait, int((~served).sum())),
            duty,
            fitting.find_periods(
                history.arrival, local, duty, period_minutes and 60 * period_minutes
            ),
            fitting.hours_of_the_day(history.arrival, local, duty),
            overruns,
            pools,
        )
    speeds = fitting.fit_speeds(duration[served], server[served], job_type[served], servers)
    jobs = np.bincount(server[served], minlength=servers)
    return Fit(duration, server, job_type, log.server_names, jobs, wrap_up, speeds, demand)


def _history(log: Log, server: Ints) -> History | None:
    if log.arrival is None or log.start is None or log.end is None:
        return None
    wait = np.where(server >= 0, log.start, log.end) - log.arrival
    wait = fitting.fill_in_waits(log.arrival, log.start, wait)
    return History(log.arrival, wait, log.duration, server, len(log.server_names))
