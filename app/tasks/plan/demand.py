"""The demand that a plan is made for, and how a forecast becomes one."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.files.options import LONGEST_PERIOD, ForecastOptions
from app.present import log_warnings
from app.present.clock import minute_of
from app.present.reading import REQUEST, demand_used
from app.present.warnings import Notice
from app.schemas.plan_request import ForecastPeriod
from app.tasks.plan.reading import check_handle_time
from solver import Period, plans


class Demand(NamedTuple):
    """What the solver takes, and what the answer says about it."""

    kind: plans.Source
    jobs: plans.Demand
    names: Sequence[str | None] = (None,)  # of the periods
    service_time: float | None = None  # the mean of the log's lengths, or of the handle times
    reading: Sequence[str] = ()
    notices: Sequence[Notice] = ()


def pack(periods: Sequence[ForecastPeriod]) -> bytes:
    """A job's record is rewritten as it runs, so a year of periods is kept beside it."""
    fields = ["name", "jobs", "length", "service_time"]
    if any(period["staffed"] is not None for period in periods):  # Other ids stay as they are.
        fields.append("staffed")
    rows = [list(map(period.get, fields)) for period in periods]
    return json.dumps(rows, separators=(",", ":")).encode() if rows else b""


def unpack(payload: bytes) -> Demand:
    rows = json.loads(payload)
    return _of_periods([row[0] for row in rows], [Period(*row[1:]) for row in rows])


def of_forecast(content: bytes, options: ForecastOptions, asked: float | None) -> Demand:
    """`asked` is the first kind's service time, if the request gives one. Raises `LogError`."""
    # Imported here, so that only a process that reads a file pays for PyArrow.
    from app.files.forecasts.reader import read_forecast  # noqa: PLC0415

    forecast = read_forecast(content, options, needs_time=not asked)
    demand = _of_periods(forecast.names, forecast.periods)
    own, source = demand.service_time, forecast.time_source
    check_handle_time(own, asked, source, options, forecast.notices)
    named = zip(forecast.names, forecast.periods, strict=True)
    busy = [(name, period) for name, period in named if period.jobs]
    reading, notices = [*forecast.reading], [*forecast.notices]
    if (longest := max(period.length for _, period in busy)) > LONGEST_PERIOD:
        notices.insert(0, log_warnings.periods_too_long(longest))
    for name, period in busy:
        if period.service_time and period.service_time > period.length:
            notices.append(log_warnings.handle_time_too_long(period.service_time, name, source))
            break
    if usual := asked or own:
        jobs, times = np.transpose([(p.jobs, p.service_time or usual) for _, p in busy])
        if not own:
            source = REQUEST
        elif asked and not all(period.service_time for _, period in busy):
            source += f", or where that is blank {REQUEST}"
        mean = float(np.average(times, weights=jobs))
        reading.append(demand_used(float(jobs.sum()), mean, source))
    return demand._replace(reading=reading, notices=notices)


def _of_periods(names: Sequence[str | None], periods: Sequence[Period]) -> Demand:
    timed = [(period.service_time, period.jobs) for period in periods if period.service_time]
    mean = None
    if timed:
        times, jobs = np.transpose(timed)
        mean = float(np.average(times, weights=jobs if jobs.any() else None))
    clocks = (None if (minute := minute_of(name)) is None else 60 * minute for name in names)
    periods = [replace(period, clock=clock) for period, clock in zip(periods, clocks, strict=True)]
    return Demand("forecast", periods, names, mean)
