"""A plan from a log: its jobs as a demand, and what the answer says of the saving."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.files import Log, LogError, ReadOptions, read_log
from app.files.tables.errors import MAX_ROWS, past_limit, quote
from app.present import log_warnings
from app.present.plan import warnings
from app.present.reading import REQUEST, demand_used, jobs_replayed, log_source, rows_read
from app.present.warnings import Notice
from app.tasks.plan import remarks
from app.tasks.plan.answer import Solved
from app.tasks.plan.demand import Demand
from app.tasks.plan.reading import check_handle_time
from solver import Trace
from solver.fitting import fit_patience
from solver.jit import Floats
from solver.plans import MIN_JOBS

_SEED = 0  # The same log always gets the same plan.
_MANY_LOST = 0.02  # of the rows. Fewer would seldom change a count.
_STUCK = 20  # times the length that 1 job in 100 passes. Even a heavy tail seldom reaches that.
_NOTICEABLE = 0.1  # of the log's span. A shorter job adds under a tenth of a server.
_FILLED = 2 / 3  # of the span, by all but a few jobs. A week that begins with its weekend has 5/7.


def of_log(content: bytes, options: ReadOptions, is_impatient: bool, asked: float | None) -> Demand:
    """Each job's work is its length over the mean. Raises `LogError`."""
    log = read_log(content, options, needs_server=False)
    arrival = log.start if log.arrival is None else log.arrival
    if arrival is None:
        remedy = "Export it with that, or name a column that does with --column arrival=NAME."
        raise LogError("The log does not say when its jobs arrived.", remedy)
    known = ~np.isnan(arrival)
    arrival, lengths = arrival[known], log.duration[known]
    gave_up, span = np.isnan(lengths), float(np.ptp(arrival))
    longest = _longest_unless_stuck(lengths[~gave_up], span)
    usual, stuck = lengths[lengths <= longest], lengths[lengths > longest]
    mean = float(usual.mean())
    if not (mean and span):
        lack = "arrive at the same moment" if mean else "take no time"
        raise LogError(f"All the log's jobs {lack}.", "Name the right columns with --column.")
    # They arrived too, and with more servers they would have been served.
    lengths[gave_up] = np.random.default_rng(_SEED).choice(usual, gave_up.sum())
    if log.nodes is not None:  # Each node of a job is replayed as a job.
        if log.nodes.sum() > MAX_ROWS:
            raise past_limit(MAX_ROWS, "jobs, counting each node", "Choose some with --from.")
        arrival, lengths = (np.repeat(each, log.nodes[known]) for each in (arrival, lengths))
        mean = float(lengths[lengths <= longest].mean())
    source = log_source(log.columns)
    check_handle_time(mean, asked, source, options, log.notices)
    # The first kind keeps the request's speed, so the work is scaled to give it the log's times.
    unit, asked = (asked, None) if asked and options.handle_time == "file" else (mean, asked)
    reading = [
        *rows_read(log.rows_read, log.format, log.skipped, log.columns),
        jobs_replayed(len(arrival), span, mean),
        demand_used(len(arrival), asked or mean, REQUEST if asked else source),
    ]
    notices = [*_about_log(log, int(gave_up.sum()), is_impatient, options), *log.notices]
    notices += _about_odd_rows(arrival, stuck)
    trace = Trace(arrival - arrival.min(), lengths / unit, seed=_SEED)
    return Demand("log", trace, service_time=unit, reading=reading, notices=notices)


def _longest_unless_stuck(lengths: Floats, span: float) -> float:
    """A stuck job is kept out of the mean, by which a `service_time` would shrink all the rest."""
    long = float(np.quantile(lengths, 0.99, method="lower"))
    return max(_STUCK * long, _NOTICEABLE * span) if long else math.inf


def _about_odd_rows(arrival: Floats, stuck: Floats) -> Iterator[Notice]:
    """Those that move a bill, but that may be real. The reader has skipped the far strays."""
    if len(stuck):
        yield warnings.stuck_jobs(len(stuck), float(stuck.max()))
    few, ordered = len(arrival) // 100, np.sort(arrival)
    if (most := ordered[-1 - few] - ordered[few]) < _FILLED * (span := np.ptp(arrival)):
        yield warnings.idle_ends(float(most), float(span))


def notices(solved: Solved) -> Iterator[Notice]:
    """The gravest first."""
    yield from remarks.about_counts(solved)
    yield from about_saving(solved)
    yield from remarks.about_service(solved)
    yield from remarks.about_pools(solved)


def about_saving(solved: Solved) -> Iterator[Notice]:
    """Whether the plan was tested on other jobs, and passed. One that misses says so already."""
    jobs, found = solved.demand.jobs, solved.found
    assert isinstance(jobs, Trace)
    if found.targets_met and len(jobs.work) < MIN_JOBS:
        yield warnings.LOG_TOO_SHORT
    elif found.targets_met and found.saving and not found.saving.targets_met:
        yield warnings.HELD_OUT_MISSES


def fields(solved: Solved) -> dict[str, Any]:
    """The saving is the one on jobs that were not used to choose."""
    if not (solved.is_comparable and (saving := solved.found.saving)):
        return {"relative_saving": None}
    return {"relative_saving": saving.share, "relative_saving_interval": saving.interval}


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
