"""The periods' plans simulated in turn, with more servers for those that inherit too many jobs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.fleet import MAX_SERVERS
from solver.jit import Floats
from solver.plans.choice import Choice
from solver.plans.days import Days, Staffing
from solver.plans.opening import Opening
from solver.plans.problem import Problem
from solver.plans.question import Period
from solver.plans.result import PeriodPlan, rule_of
from solver.plans.steady.queue import Steady
from solver.plans.whole_day import Outcome

_JOBS = 600_000  # Enough for shares good to half a point.
_MAX_JOBS = 3_000_000  # in one repeat, or a third of a second
_MAX_ENTRIES = 3_000_000  # periods times servers, or 100 MB of rules
# Misses fall e-fold with each half root of the count or so. Half of that step does not overshoot,
# though each server that is added also helps the periods after it.
_STEP = 0.25
_ROUNDS = 60  # Enough to double 1,000 servers. Most forecasts take under five.


def simulate_day(
    problem: Problem, opening: Opening, plans: list[PeriodPlan], growth: float = 1.0
) -> Outcome | None:
    """None if even one period is too large to simulate, or if there is only one with jobs.

    A period alone has steady figures, which a simulation from an empty queue would flatter.
    """
    staffing = _staffing(plans, problem.lag)
    servers = int(staffing.counts.max(axis=0).clip(1).sum())
    window = _busiest(opening.jobs, servers)
    if np.count_nonzero(opening.jobs) < 2 or not window or servers > MAX_SERVERS:
        return None
    return Outcome(Days(problem, opening, _JOBS, growth=growth, window=window), staffing)


def _busiest(jobs: Floats, servers: int) -> range:
    """All the periods, or else as many around the peak as are quick to simulate."""
    size = len(jobs)
    while True:
        first = min(max(int(jobs.argmax()) - size // 2, 0), len(jobs) - size)
        if size * servers <= _MAX_ENTRIES and jobs[first : first + size].sum() <= _MAX_JOBS:
            return range(first, first + size)
        size = size * 9 // 10


def _staffing(plans: list[PeriodPlan], lag: float) -> Staffing:
    counts = np.array([[1 if n is None else n for n in plan.counts] for plan in plans])
    return Staffing(counts, [rule_of(plan, lag) for plan in plans])


def topped_up(
    days: Days, plans: list[PeriodPlan], tick: Callable[[], None]
) -> tuple[list[PeriodPlan], Outcome]:
    """Until the periods together meet the targets on these days, or no more are allowed."""
    problem, first = days.problem, _staffing(plans, days.problem.lag)
    outcome, counts = Outcome(days, first), first.counts.copy()
    for _ in range(_ROUNDS):
        tick()
        if outcome.strain(with_overtime=False) <= 1:
            break
        strains, heads = outcome.strains(with_overtime=False), counts.sum(axis=1)
        wanted = np.ceil(_STEP * np.sqrt(heads) * np.log(strains.clip(1))).astype(np.int64)
        if problem.asked.same_counts:
            wanted[:] = wanted.max()
        room = problem.room(counts.max(axis=0).clip(1).tolist())
        wanted, used = wanted.clip(0, room // len(problem.ranges)), counts.sum(axis=0)
        # The kinds that are in use come first, and among them the best value.
        for kind in sorted(problem.chosen, key=lambda k: (not used[k], problem.cost_per_job(k))):
            more = np.minimum(wanted, problem.ranges[kind][-1] - counts[:, kind])
            counts[:, kind], wanted = counts[:, kind] + more, wanted - more
        if (counts.sum(axis=1) == heads).all():
            break
        each = zip(days.opening.periods, plans, counts.tolist(), strict=True)
        plans = [_with_counts(problem, *period) for period in each]
        outcome = Outcome(days, _staffing(plans, problem.lag))
    return plans, outcome


def _with_counts(
    problem: Problem, period: Period, plan: PeriodPlan, counts: list[int]
) -> PeriodPlan:
    """The delays stay, since longer ones would spend what was added. A new kind has none."""
    if not (grown := [kind for kind in problem.chosen if counts[kind] != plan.counts[kind]]):
        return plan
    order, delays = rule_of(plan, problem.lag)
    new = tuple(kind for kind in grown if kind not in order)
    choice = Choice(0, 0.0, new + order, (0.0,) * len(new) + delays)
    found = Steady(problem, period).under(tuple(counts), choice)
    return replace(found, erlang_counts=plan.erlang_counts or plan.counts)
