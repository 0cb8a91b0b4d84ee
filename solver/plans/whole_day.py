"""What a forecast's periods give when they are simulated one after another.

Each period inherits the jobs of the one before, which matters when jobs are long beside a period,
or when a period is short of servers.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver.fleet import MAX_SERVERS, MIN_VALUE
from solver.jit import Floats
from solver.performance import Performance
from solver.plans.costs import Usage
from solver.plans.days import FEWEST_REPEATS, NO_ERROR, Days, Sample, Staffing
from solver.plans.opening import Opening
from solver.plans.problem import Period, Problem
from solver.plans.result import Outlook, PeriodPlan, WholeDay, rule_of
from solver.simulation.slots import BY_KIND, JOBS, LATE, LOST, OVERTIME, WAIT, WAITED
from solver.simulation.tables import each_server

MORE_JOBS = 1.1  # A forecast is often out by this much.
MAX_OVERTIME = 0.02  # of the jobs. More would be real work, which nobody is paid for.

# Enough jobs for shares good to half a point. The same
# forecast always gets the same figures.
_SAMPLE = Sample(jobs=600_000, repeats=FEWEST_REPEATS, seed=0)
_MAX_JOBS = 3_000_000  # in one repeat, or a third of a second
_MAX_ENTRIES = 3_000_000  # periods times servers, or 100 MB of rules
# A shortfall is reported if it is beyond chance, or else large enough for a reader to notice.
_SURE = 2.5  # standard errors
_NOTICEABLE = 0.05  # of the misses, or one point of an 80% service level
_MARGIN = 1.75  # standard errors. A schedule must pass on two sets of days, so this is enough.
_UNNOTICED = 0.035  # of the misses, and at most 0.7 points of a service level
_FAR_OFF = 1e6  # times a limit, which may be 0
_LOW_DAY = 0.1


def limits(problem: Problem) -> dict[int, float]:
    """For each target, its column of the sums and the most that it allows for each job."""
    targets, level = problem.targets, problem.targets.service_level
    late = 1 - level.share if level else None
    given = {LATE: late, WAIT: targets.mean_wait, LOST: targets.abandonment}
    return {column: max(limit, MIN_VALUE) for column, limit in given.items() if limit is not None}


class Outcome:
    """What one staffing gave on some days."""

    def __init__(self, days: Days, staffing: Staffing) -> None:
        self.days, self.staffing, self._sums = days, staffing, days.run(staffing)
        self._by_period = self._sums.mean(axis=0)
        self._total = self._by_period.sum(axis=0)
        self.means = self._total / (self._total[JOBS] or 1)  # for each job, by column

    @cached_property
    def errors(self) -> Floats:
        """The standard errors of the `means`, from how each repeat differs from its neighbours."""
        deviations = self._by_day - self._by_day[..., JOBS, None] * self.means
        # A second difference has no trend in it, and six times the variance of one repeat.
        variance = (
            (np.diff(deviations, 2, axis=0) ** 2).mean(axis=0).sum(axis=0) * len(deviations) / 6
        )
        errors: Floats = np.sqrt(variance) / max(self.days.jobs, 1)
        return errors

    @cached_property
    def _by_day(self) -> Floats:
        firsts = np.flatnonzero(np.diff(self.days.opening.day[self.days.busy], prepend=-1))
        return np.add.reduceat(self._sums, firsts, axis=1)

    def strain(self) -> float:
        """The largest share of any limit that is used, with a margin if the noise is large."""
        shares = [self.means[OVERTIME] / MAX_OVERTIME]
        for column, most in limits(self.days.problem).items():
            unnoticed = _UNNOTICED * (min(most, 0.2) if column == LATE else most)
            margin = max(_MARGIN * self.errors[column] - unnoticed, 0)
            shares.append((self.means[column] + margin) / most)
        return float(min(max(shares), _FAR_OFF))

    def usage(self, length: float, sums: Floats | None = None) -> Usage:
        """Over so long a time. By default, of all the periods."""
        fleet, rates = self.days.problem.fleet, (self._total if sums is None else sums) / length
        served, work = np.split(rates[BY_KIND:], 2)
        busy = work / fleet.service_rates + served * each_server(fleet, fleet.startup_times)
        return Usage(busy.tolist(), served.tolist(), float(rates[WAIT]), float(rates[LOST]))

    def period(self, index: int, counts: Sequence[int]) -> tuple[Performance | None, Usage]:
        """The figures of the jobs that arrived in one period, if any did."""
        days, place = self.days, int(np.searchsorted(self.days.busy, index))
        if not (days.opening.jobs[index] and (sums := self._by_period[place])[JOBS]):
            return None, self.usage(math.inf)
        fleet, usage = days.problem.fleet, self.usage(days.opening.lengths[index], sums)
        means = (sums / sums[JOBS]).tolist()
        service = float(np.divide(means[-len(counts) :], fleet.service_rates).sum())
        shares = [
            busy if kind in fleet.unlimited else min(busy / max(count, 1), 1.0)
            for kind, (busy, count) in enumerate(zip(usage.busy, counts, strict=True))
        ]
        level = 1 - means[LATE] if days.problem.targets.service_level else None
        figures = Performance(
            average_cost=0.0,  # for `describe` to fill in
            mean_queue_length=usage.waiting,
            mean_wait=means[WAIT],
            mean_time_in_system=means[WAIT] + service,
            utilization=shares,
            utilization_pooled=False,
            rule_pooled=False,
            abandonment=means[LOST],
            share_waiting=means[WAITED],
            service_level=level,
        )
        return figures, usage

    def outlook(self) -> Outlook:
        """Over all the jobs."""
        late, wait, lost = self.means[[LATE, WAIT, LOST]].tolist()
        return Outlook(1 - late if self.days.problem.targets.service_level else None, wait, lost)

    def whole_day(self, *, by_day: bool = False) -> WholeDay:
        """`by_day` adds the bad day."""
        days, means, outlook = self.days, self.means, self.outlook()
        surely = means - np.minimum(_SURE * self.errors, _NOTICEABLE * means)
        falls_short = any(surely[column] > most for column, most in limits(days.problem).items())
        levels, low_day = None, None
        if outlook.service_level is not None:
            shares = dict(zip(days.busy.tolist(), _in_time(self._by_period).tolist(), strict=True))
            each = (shares.get(index, math.nan) for index in range(len(days.opening.jobs)))
            levels = [None if math.isnan(share) else share for share in each]
            if by_day and days.jobs:
                low_day = float(np.nanquantile(_in_time(self._by_day), _LOW_DAY))
        wait, lost, overtime = means[[WAIT, LOST, OVERTIME]].tolist()
        level = outlook.service_level
        overtime = overtime if overtime > MAX_OVERTIME else 0.0
        return WholeDay(days.window, level, wait, lost, falls_short, levels, low_day, overtime)


def _in_time(sums: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return 1 - sums[..., LATE] / sums[..., JOBS]


def staffing_of(plans: Sequence[PeriodPlan], lag: float) -> Staffing:
    """Each period's own counts and rule."""
    counts = np.array([[1 if n is None else n for n in plan.counts] for plan in plans])
    return Staffing(counts, [rule_of(plan, lag) for plan in plans])


def simulate_day(
    problem: Problem, forecast: Sequence[Period], plans: Sequence[PeriodPlan], growth: float = 1.0
) -> Outcome | None:
    """None if no job arrives, or if even one period is too large to simulate."""
    opening, staffing = Opening(forecast), staffing_of(plans, problem.lag)
    servers = int(staffing.counts.max(axis=0).clip(1).sum())
    window = _busiest(opening.jobs, servers)
    if not opening.jobs[window].any() or servers > MAX_SERVERS:
        return None
    return Outcome(Days(problem, opening, NO_ERROR, _SAMPLE, growth, window), staffing)


def _busiest(jobs: Floats, servers: int) -> range:
    """All the periods, or else as many around the peak as are quick to simulate."""
    size = len(jobs)
    while True:
        first = min(max(int(jobs.argmax()) - size // 2, 0), len(jobs) - size)
        if size * servers <= _MAX_ENTRIES and jobs[first : first + size].sum() <= _MAX_JOBS:
            return range(first, first + size)
        size = size * 9 // 10
