"""The demand that a plan is made for, from a request's periods, a forecast's file or a log."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.files import Log, LogError, ReadOptions, read_log
from app.files.options import ForecastOptions
from app.files.tables.errors import MAX_ROWS, past_limit, quote
from app.present import log_warnings
from app.present.reading import REQUEST, demand_used, jobs_replayed, log_source, rows_read
from app.present.warnings import Notice
from app.schemas import planned
from app.schemas.advice import SkippedRows
from app.schemas.plan_request import ForecastPeriod
from app.tasks.plan_checks import about_forecast, about_handle_time
from solver import Period, Trace
from solver.fitting import fit_patience

Jobs = float | Sequence[Period] | Trace

_SEED = 0  # The same log always gets the same plan.
_MANY_LOST = 0.02  # of the rows. Fewer would seldom change a count.


class Demand(NamedTuple):
    """What the solver takes, and what the answer says about it."""

    kind: planned.Demand
    jobs: Jobs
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
    """The periods that `pack` was given."""
    rows = json.loads(payload)
    return _of_periods([row[0] for row in rows], [Period(*row[1:]) for row in rows])


def of_forecast(content: bytes, options: ForecastOptions, rate: float | None = None) -> Demand:
    """`rate` is the first kind's service rate, if the request gives one. Raises `LogError`."""
    # Imported here, so that only a process that reads a file pays for PyArrow.
    from app.files.forecasts.reader import read_forecast  # noqa: PLC0415

    forecast = read_forecast(content, options)
    demand = _of_periods(forecast.names, forecast.periods)
    reading, notices = about_forecast(forecast, demand.service_time, 1 / rate if rate else None)
    return demand._replace(reading=reading, notices=notices)


def of_log(
    content: bytes, options: ReadOptions, is_impatient: bool, rate: float | None = None
) -> Demand:
    """Each job's work is its length over the mean. Raises `LogError`."""
    log = read_log(content, options, needs_server=False)
    arrival = log.start if log.arrival is None else log.arrival
    if arrival is None:
        raise LogError(
            "The log does not say when its jobs arrived. If a column does, name it with "
            "--column arrival=NAME."
        )
    known = ~np.isnan(arrival)
    arrival, lengths = arrival[known], log.duration[known]
    gave_up = np.isnan(lengths)
    mean, span = float(lengths[~gave_up].mean()), float(np.ptp(arrival))
    if not (mean and span):
        lack = "arrive at the same moment" if mean else "take no time"
        raise LogError(f"All the log's jobs {lack}. Name the right columns with --column.")
    # They arrived too, and with more servers they would have been served.
    lengths[gave_up] = np.random.default_rng(_SEED).choice(lengths[~gave_up], gave_up.sum())
    if log.nodes is not None:  # Each node of a job is replayed as a job.
        if log.nodes.sum() > MAX_ROWS:
            raise past_limit(MAX_ROWS, "jobs, counting each node", "Choose some with --from.")
        arrival, lengths = (np.repeat(each, log.nodes[known]) for each in (arrival, lengths))
        mean = float(lengths.mean())
    source, asked = log_source(log.columns), 1 / rate if rate else None
    skipped = [SkippedRows(**each._asdict()) for each in log.skipped]
    reading = [
        *rows_read(log.rows_read, log.format, skipped, log.columns),
        jobs_replayed(len(arrival), span, mean),
        demand_used(len(arrival), asked or mean, REQUEST if asked else source),
    ]
    notices = [*_about_log(log, int(gave_up.sum()), is_impatient, options), *log.notices]
    notices += about_handle_time(mean, asked, source, is_used=False)
    trace = Trace(arrival - arrival.min(), lengths / mean, seed=_SEED)
    return Demand("log", trace, service_time=mean, reading=reading, notices=notices)


def _of_periods(names: Sequence[str | None], periods: Sequence[Period]) -> Demand:
    timed = [(period.service_time, period.jobs) for period in periods if period.service_time]
    mean = None
    if timed:
        times, jobs = np.transpose(timed)
        mean = float(np.average(times, weights=jobs if jobs.any() else None))
    return Demand("forecast", periods, names, mean)


def _about_log(
    log: Log, gave_up: int, is_impatient: bool, options: ReadOptions
) -> Iterator[Notice]:
    if log.arrival is None:
        yield log_warnings.STARTS_AS_ARRIVALS
    if len(log.queues) > 1 and options.queue is None:
        yield log_warnings.queues_pooled([quote(queue.name) for queue in log.queues])
    if log.faulty_share > _MANY_LOST:
        yield log_warnings.rows_lost(log.faulty_rows, log.rows_read)
    if gave_up:
        patience = None
        if log.arrival is not None and log.start is not None and log.end is not None:
            waits = np.fmin(log.start, log.end) - log.arrival
            patience = None if np.isnan(waits).any() else fit_patience(waits, gave_up)
        mean = patience.mean if patience else None
        yield log_warnings.gave_up_in_log(gave_up, mean, is_impatient=is_impatient)
