"""The bounds on each period: which a schedule breaks, and what it would take to keep them."""

import numpy as np

from solver.jit import Floats, Ints
from solver.plans.opening import Mask
from solver.plans.result import Bound
from solver.plans.schedule.response import Response
from solver.plans.schedule.roster import Roster
from solver.plans.whole_day import Outcome
from solver.simulation.slots import LATE

Broken = dict[tuple[Bound, int | None], Mask]  # by the bound and the kind, as in a `GivenUp`

_NOTICEABLE = 0.004  # of an occupancy. Less does not show when it is rounded to 1%.
_WHOLE = 1e-6  # of a server. Capacities are sums of fractions.


def broken(roster: Roster, floor: float, outcome: Outcome) -> Broken:
    """The periods in which each bound is not kept, on these days."""
    problem, staffing, has_jobs = roster.problem, outcome.staffing, roster.opening.jobs > 0
    is_short, has_anyone = staffing.counts < roster.least_counts, staffing.has_anyone()
    found: Broken = {("min", kind): is_short[:, kind] for kind in problem.chosen}
    found["anyone", None] = has_jobs & ~has_anyone
    if problem.max_occupancy:
        found["max_occupancy", None] = outcome.occupancy() > problem.max_occupancy + _NOTICEABLE
    found["period_floor", None] = has_anyone & (1 - outcome.by_period[:, LATE] < floor)
    return {bound: periods for bound, periods in found.items() if periods.any()}


class Needs:
    """What each period must have under one rule.

    The curves give a first guess. It is raised where simulated days break a bound, and lowered to
    what can be had where the limits on people allow no more. Such a period `is_waived`.
    """

    def __init__(self, roster: Roster, response: Response) -> None:
        self.roster, self.response, self.curves = roster, response, response.curves
        self.fewest = roster.rostered_for(roster.least_counts)  # on duty, by kind and period
        self.least = response.least.copy()  # capacity, by period
        self.is_waived = np.zeros(len(self.least), bool)
        self.settled = roster.by_period(0 * self.fewest) @ response.capacity
        self._capacities = response.capacity[roster.problem.chosen]

    def capacity(self, on_duty: Floats, *, in_fractions: bool = False) -> Floats:
        """By period. The last axis of `on_duty` is by kind and period."""
        problem, rostered = self.roster.problem, self._by_kind(on_duty)
        at_work = rostered * (1 - problem.shrinkage) if in_fractions else problem.at_work(rostered)
        return np.asarray(self.settled + self._capacities @ at_work, float)

    def shortage(self, on_duty: Floats) -> Floats:
        """By how many servers each period falls short."""
        too_few = self._by_kind((self.fewest - on_duty).clip(0)).sum(axis=-2)
        return np.asarray(too_few + (self.least - self.capacity(on_duty) - _WHOLE).clip(0))

    def waive(self, people: Ints) -> bool:
        """Ask for no more than these people give. Returns whether that changes anything."""
        is_short = self.shortage(on_duty := self.roster.on_duty @ people) > 0
        self.is_waived |= is_short
        self.fewest = np.minimum(self.fewest, on_duty)
        self.least = np.minimum(self.least, self.capacity(on_duty))
        return bool(is_short.any())

    def give_up(self, people: Ints, periods: Mask) -> None:
        """These periods keep what they have, and their misses no longer count."""
        self.least[periods] = self.capacity(self.roster.on_duty @ people)[periods]
        self.is_waived |= periods
        jobs = self.roster.opening.jobs
        weights = ~periods * jobs.sum() / (jobs[~periods].sum() or 1)
        self.curves = self.curves._replace(misses=self.curves.misses * weights[:, None])

    def learn(self, people: Ints, periods: Mask) -> bool:
        """These periods need more than they had. Returns whether any of them may have it."""
        had, step = self.capacity(self.roster.on_duty @ people), self._capacities.max(initial=0)
        self.is_waived |= periods & ((had >= self.curves.levels[:, -1]) | (not step))
        periods = periods & ~self.is_waived
        # A level of the curves is about as fine a step as the days can tell.
        more = np.diff(self.curves.levels)[:, -1] / 2
        self.least[periods] = np.maximum(self.least, had + more)[periods]
        return bool(periods.any())

    def topped_up(self, people: Ints) -> Ints:
        """With people added one by one, each where the wage buys the most of what is short."""
        roster, people, periods = self.roster, people.copy(), len(self.least)
        on_duty, by_post = roster.on_duty @ people, roster.on_duty.tocsr()
        wages = roster.wages + _WHOLE * (roster.wages.max(initial=0) or 1)
        for period in np.flatnonzero(self.shortage(on_duty)).tolist():
            places = np.unique(by_post[period::periods].indices)
            duty, quota_of = roster.on_duty[:, places], roster.quota_of[:, places]
            while len(places) and (short := self.shortage(on_duty))[period]:
                gains = np.outer(self._capacities, short.clip(max=1)).ravel() @ duty
                is_full = roster.quota_of @ people >= roster.quotas
                gains *= (is_full @ quota_of + (on_duty >= roster.most) @ duty) == 0
                if not gains.any():
                    break
                best = (gains / wages[places]).argmax()
                people[places[best]] += 1
                on_duty += duty[:, [best]].toarray().ravel()
        return people

    def _by_kind(self, on_duty: Floats) -> Floats:
        return on_duty.reshape(*on_duty.shape[:-1], len(self._capacities), len(self.least))
