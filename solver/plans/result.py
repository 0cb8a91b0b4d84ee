"""A plan. Every list has an entry for each kind of server."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from solver.intervals import Interval
from solver.performance import Performance
from solver.plans.problem import Counts, Problem


@dataclass(frozen=True)
class PeriodPlan:
    """The counts and the rule for one period. A pool's count is None, and so is a delay of never.

    `total_cost` is per unit of time, fixed costs included. There is no `performance` if no job
    arrives, or if the queue would grow without end. If the targets are not met, this is the nearest
    plan, and `at_bound` lists the kinds of which no more were allowed, best value first.
    """

    counts: list[int | None]
    rostered: list[int | None]
    priority: list[int]
    delays: list[float | None]
    performance: Performance | None
    total_cost: float
    targets_met: bool
    at_bound: list[int]


class WholeDay(NamedTuple):
    """What a forecast's periods gave when they were simulated one after another."""

    periods: range  # all of them, unless there are too many jobs
    service_level: float | None
    mean_wait: float
    abandonment: float
    falls_short: bool  # of some target


class Saving(NamedTuple):
    """The share of the baseline's cost that planning saves, on jobs that neither was made from."""

    share: float
    interval: Interval
    targets_met: bool  # on those jobs


class Alternative(NamedTuple):
    """A plan that meets the targets with another count of one kind, and the best delays for it."""

    kind: int
    servers: int
    total_cost: float


@dataclass(frozen=True)
class Plan:
    """A plan for each period, and their mean cost per unit of time.

    `baseline` is the cheapest plan that holds no job back: each delay is 0 or None. A forecast has
    a `whole_day`, and a trace that is long enough has a `saving`.
    """

    periods: list[PeriodPlan]
    total_cost: float
    targets_met: bool
    baseline: "Plan | None" = None
    whole_day: WholeDay | None = None
    saving: Saving | None = None
    alternatives: tuple[Alternative, ...] = ()


class Choice(NamedTuple):
    """A rule for some counts, as a search compares it. The lesser of two is the better."""

    misses: bool
    cost: float  # fixed costs included. If it misses, any number that is less for a nearer miss.
    order: tuple[int, ...] = ()
    delays: tuple[float, ...] = ()  # in that order, lag included


NO_CHOICE = Choice(True, math.inf)


def describe(
    problem: Problem, counts: Counts, choice: Choice, performance: Performance | None, is_met: bool
) -> PeriodPlan:
    """Lay a choice out by kind."""
    kinds, fleet = range(len(counts)), problem.fleet
    delays: list[float | None] = [None] * len(counts)
    for kind, delay in zip(choice.order, choice.delays, strict=True):
        delays[kind] = delay and delay - problem.lag
    listed, rostered = (
        [None if kind in fleet.unlimited else each[kind] for kind in kinds]
        for each in (counts, problem.rostered(counts))
    )
    if performance:
        running = performance.average_cost
    else:  # Either every server is busy all the time, or none is.
        running = 0.0 if is_met else sum(counts[k] * fleet.busy_costs[k] for k in choice.order)
    at_bound = [k for k in problem.limited if not is_met and counts[k] == problem.ranges[k][-1]]
    at_bound.sort(
        key=lambda k: problem.fixed_costs[k] / fleet.busy_rates[k] + fleet.costs_per_job[k]
    )
    priority = [*choice.order, *(kind for kind in kinds if kind not in choice.order)]
    total = running + problem.fixed_cost(counts)
    return PeriodPlan(listed, rostered, priority, delays, performance, total, is_met, at_bound)
