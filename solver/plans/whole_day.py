"""A forecast's periods simulated one after another, each with the servers and the rule of its plan.

Each period is planned as if it had gone on for ever. Really it inherits the jobs of the one before,
which matters when jobs are long beside a period.
"""

import math
from collections.abc import Sequence

import numpy as np

from solver.fleet import MAX_SERVERS
from solver.jit import Floats
from solver.plans.expanded import expanded_fleet, expanded_rule
from solver.plans.problem import Counts, Period, Problem
from solver.plans.result import PeriodPlan, WholeDay
from solver.simulation import GAVE_UP, Replayer, Schedule, Shifts, Trace

_JOBS = 600_000  # over all the repeats of a short forecast, for shares good to half a point
_REPEATS = (4, 400)  # The fewest that show the noise, and the most that are quick.
_MAX_JOBS = 3_000_000  # in one repeat, or a third of a second
_MAX_ENTRIES = 3_000_000  # periods times servers, or 100 MB of rules
# A shortfall is reported if it is beyond chance, or else large enough for a reader to notice.
_SURE = 2.5  # standard errors
_NOTICEABLE = 0.05  # of the misses, or one point of an 80% service level
_SEED = 0  # The same forecast always gets the same figures.


def simulate_day(
    problem: Problem, forecast: Sequence[Period], plans: Sequence[PeriodPlan]
) -> WholeDay | None:
    """None if there is only one period with jobs, or if even two are too large to simulate."""
    counts = np.array([[1 if n is None else n for n in plan.counts] for plan in plans])
    most: Counts = tuple(counts.max(axis=0).tolist())
    window = _busiest(np.array([period.jobs for period in forecast]), sum(most))
    # Those on duty stay through a period with no arrivals, to finish the queue.
    busy = [index for index in window if forecast[index].jobs]
    if len(busy) < 2 or not 0 < sum(most) <= MAX_SERVERS:
        return None
    starts = np.cumsum([0, *(period.length for period in forecast)])[busy]
    rules: dict[tuple[tuple[int, ...], tuple[float, ...]], int] = {}
    choices = [rules.setdefault(_rule_of(plans[index], problem.lag), len(rules)) for index in busy]
    schedule = Schedule([expanded_rule(most, *rule) for rule in rules], starts.tolist(), choices)
    fleet = expanded_fleet(problem.fleet, most)
    replayer = Replayer(fleet, schedule, _shifts(counts[busy], most, starts))
    usual = 1 / problem.fleet.service_rates[0]
    jobs, lengths, sizes = np.transpose(
        [
            (p.jobs, p.length, (p.service_time or usual) / usual)
            for p in map(forecast.__getitem__, busy)
        ]
    )
    random, level, totals = np.random.default_rng(_SEED), problem.targets.service_level, []
    for repeat in range(int(np.clip(_JOBS / jobs.sum(), *_REPEATS))):
        period = np.repeat(range(len(busy)), random.poisson(jobs))
        if len(period):
            arrival = starts[period] + lengths[period] * random.random(len(period))
            work = sizes[period] * random.standard_exponential(len(period))
            records = replayer.run(Trace(arrival, work, seed=repeat))
            late = len(period) - records.in_time(level.within if level else 0).sum()
            totals.append(
                [len(period), late, records.wait.sum(), np.sum(records.server == GAVE_UP)]
            )
    return _summarise(problem, window, np.array(totals)) if len(totals) > 1 else None


def _busiest(jobs: Floats, servers: int) -> range:
    """All the periods, or else as many around the peak as are quick to simulate."""
    size = len(jobs)
    while True:
        first = min(max(int(jobs.argmax()) - size // 2, 0), len(jobs) - size)
        if size * servers <= _MAX_ENTRIES and jobs[first : first + size].sum() <= _MAX_JOBS:
            return range(first, first + size)
        size = size * 9 // 10


def _rule_of(plan: PeriodPlan, lag: float) -> tuple[tuple[int, ...], tuple[float, ...]]:
    used = {
        k: delay and delay + lag for k in plan.priority if (delay := plan.delays[k]) is not None
    }
    return tuple(used), tuple(used.values())


def _shifts(counts: Floats, most: Counts, starts: Floats) -> Shifts:
    """The nth server of a kind is on duty whenever that kind's count is above n."""
    kind_of = np.repeat(range(len(most)), most)
    rank = np.concatenate([np.arange(count) for count in most])
    changes = np.diff((counts[:, kind_of] > rank).T.astype(np.int8), prepend=0, append=0)
    (server, on), (_, off) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    # A server with no shift would always be on duty, so each also gets one of no length.
    everyone, times = np.arange(len(rank)), np.append(starts, math.inf)
    never = np.full(len(rank), starts[0] - 1)
    return Shifts(
        np.append(everyone, server), np.append(never, times[on]), np.append(never, times[off])
    )


def _summarise(problem: Problem, window: range, totals: Floats) -> WholeDay:
    jobs, sums = totals[:, :1], totals[:, 1:]
    means = sums.sum(axis=0) / jobs.sum()
    errors = (sums - jobs * means).std(axis=0, ddof=1) * math.sqrt(len(jobs)) / jobs.sum()
    (late, wait, lost), targets = (
        (means - np.minimum(_SURE * errors, _NOTICEABLE * means)).tolist(),
        problem.targets,
    )
    level = targets.service_level
    falls_short = targets.too_long(wait, lost) > 0 or bool(level and 1 - late < level.share)
    late, wait, lost = means.tolist()
    return WholeDay(window, 1 - late if level else None, wait, lost, falls_short)
