"""What a forecast's periods give when they are simulated one after another.

Each period inherits the jobs of the one before, which matters when jobs are long beside a period,
or when a period is short of servers.
"""

import math
from functools import cached_property

import numpy as np

from solver.fleet import MIN_VALUE
from solver.jit import Floats
from solver.plans.days import Days, Staffing
from solver.plans.opening import Mask
from solver.plans.problem import Problem
from solver.plans.result import Outlook, WholeDay
from solver.plans.sums import by_kind, with_busy
from solver.simulation.slots import BY_KIND, JOBS, LATE, LOST, OVERTIME, WAIT

MORE_JOBS = 1.1  # A forecast is often out by this much.
MAX_OVERTIME = 0.02  # of the jobs. More would be real work, which nobody is paid for.

# A shortfall is reported if it is beyond chance, or else large enough for a reader to notice.
_SURE = 2.5  # standard errors
_NOTICEABLE = 0.05  # of the misses, or one point of an 80% service level
_MARGIN = 1.75  # standard errors. A schedule must pass on two sets of days, so this is enough.
_UNNOTICED = 0.035  # of the misses, and at most 0.7 points of a service level
_FAR_OFF = 1e6  # times a limit, which may be 0
_TOO_RARE = 10  # late jobs on all the days. Fewer are chance, and say nothing of a strict target.
_STRICT = 1e-3  # of the jobs. With a looser limit than this, it is the sample that is small.
_LOW_DAY = 0.1  # About twice a month, which is as often as a planner will put up with.


def limits(problem: Problem) -> dict[int, float]:
    """For each target, its column of the sums and the most that it allows for each job."""
    targets, level = problem.targets, problem.targets.service_level
    late = 1 - level.share if level else None
    given = {LATE: late, WAIT: targets.mean_wait, LOST: targets.abandonment}
    return {column: max(limit, MIN_VALUE) for column, limit in given.items() if limit is not None}


class Outcome:
    """What one staffing gave on some days."""

    def __init__(self, days: Days, staffing: Staffing) -> None:
        self.days, self.staffing, sums = days, staffing, days.run(staffing)
        firsts = np.flatnonzero(np.diff(days.opening.day[days.busy], prepend=-1))
        self._by_day = np.add.reduceat(sums[..., :BY_KIND], firsts, axis=1)
        total, seen = self._by_day.sum(axis=(0, 1)), sums.sum(axis=0)
        self.means = total / (total[JOBS] or 1)  # for each job, by column
        self._limits = limits(days.problem)
        rarest = min(_TOO_RARE / max(days.jobs, 1), _STRICT)
        self.is_too_strict = self._limits.get(LATE, 1) < rarest
        self._limits |= {LATE: rarest} if self.is_too_strict else {}
        # The jobs and the work to expect of a period are known, and need add no noise.
        seen *= (days.volumes / seen[:, JOBS].clip(1))[:, None]
        served, work, _ = by_kind(seen)
        work[:] = served * days.sizes[:, None]
        self.sums = np.zeros((len(days.opening.jobs), seen.shape[1]))  # by period
        self.sums[days.busy] = with_busy(days.problem, seen)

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
    def by_period(self) -> Floats:
        """The `means` of each period's own jobs, or 0 if it has none."""
        return np.asarray(self.sums / self.sums[:, JOBS, None].clip(MIN_VALUE))

    def strain(self, is_counted: Mask | None = None, *, with_overtime: bool = True) -> float:
        """The largest share of any limit that is used, with a margin if the noise is large."""
        means = self.means
        if is_counted is not None:
            means = self.sums[is_counted].sum(axis=0)
            means = means / (means[JOBS] or 1)
        shares = [means[OVERTIME] / MAX_OVERTIME * with_overtime]
        for column, most in self._limits.items():
            unnoticed = _UNNOTICED * (min(most, 0.2) if column == LATE else most)
            margin = max(_MARGIN * self.errors[column] - unnoticed, 0) * (is_counted is None)
            shares.append((means[column] + margin) / most)
        return float(min(max(shares), _FAR_OFF))

    def strains(self, *, with_overtime: bool) -> Floats:
        """The same for each period's own jobs, with no margin."""
        most = self._limits | ({OVERTIME: MAX_OVERTIME} if with_overtime else {})
        shares = self.by_period[:, list(most)] / list(most.values())
        return np.asarray(shares.max(axis=1, initial=0).clip(max=_FAR_OFF))

    def occupancy(self) -> Floats:
        """For each period, of the limited servers together."""
        problem, lengths = self.days.problem, self.days.opening.lengths
        busy = by_kind(self.sums)[2][:, problem.limited].sum(axis=1) / lengths
        return np.asarray(busy / self.staffing.counts[:, problem.limited].sum(axis=1).clip(1))

    def outlook(self) -> Outlook:
        """Over all the jobs."""
        late, wait, lost = self.means[[LATE, WAIT, LOST]].tolist()
        return Outlook(1 - late if self.days.problem.targets.service_level else None, wait, lost)

    def whole_day(self, *, by_day: bool = False) -> WholeDay:
        """`by_day` adds the bad day."""
        days, means, (level, *_) = self.days, self.means, self.outlook()
        surely = means - np.minimum(_SURE * self.errors, _NOTICEABLE * means)
        falls_short = any(surely[column] > most for column, most in self._limits.items())
        levels, low_day = None, None
        if level is not None:
            levels = [None if math.isnan(n) else n for n in _in_time(self.sums).tolist()]
            if by_day and days.jobs:
                low_day = float(np.nanquantile(_in_time(self._by_day), _LOW_DAY))
        wait, lost, overtime = means[[WAIT, LOST, OVERTIME]].tolist()
        overtime = overtime if overtime > MAX_OVERTIME else 0.0
        return WholeDay(days.window, level, wait, lost, falls_short, levels, low_day, overtime)


def _in_time(sums: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return 1 - sums[..., LATE] / sums[..., JOBS]
