"""A plan. Every list has an entry for each kind of server."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from solver.intervals import Interval
from solver.jit import Floats
from solver.performance import Performance
from solver.plans.choice import Choice, Delays, Order
from solver.plans.costs import Costs, Usage
from solver.plans.opening import Opening
from solver.plans.problem import Counts, Problem

PlanKind = Literal["steady", "replay", "schedule", "autoscaler"]  # the package that made it
Bound = Literal["min", "anyone", "max_occupancy", "period_floor", "targets"]  # on a period


class AutoscalerPlan(NamedTuple):
    """The settings, and the machines that they gave."""

    spares: int
    idle_timeout: float
    delay: float
    mean_machines: float  # that are paid for, so with the rounding up
    peak_machines: int


class HeldOut(NamedTuple):
    """What settings from half of a log's stretches gave on the others, both ways round."""

    bill: float  # the fixed and operating costs, per unit of time
    service_level: float | None
    mean_wait: float
    abandonment: float
    targets_met: bool


class PoolUse(NamedTuple):
    """The jobs that an unlimited pool serves, and what it is paid, per unit of time."""

    server: int
    jobs: float
    bill: float


@dataclass(frozen=True)
class PeriodPlan:
    """The counts and the rule for one period. A pool's count is None, and so is a delay of never.

    `total_cost` is per unit of time, fixed costs included. There is no `performance` if no job
    arrives, or if the queue would grow without end. If the targets are not met, this is the nearest
    plan, and `at_bound` lists the kinds of which no more were allowed, best value first. If servers
    were added for the jobs of earlier periods, `erlang_counts` are those that it would need alone.
    """

    counts: list[int | None]
    rostered: list[int | None]
    priority: list[int]
    delays: list[float | None]
    performance: Performance | None
    total_cost: float
    targets_met: bool
    at_bound: list[int]
    costs: Costs
    autoscaler: AutoscalerPlan | None = None
    erlang_counts: list[int | None] | None = None
    pools: tuple[PoolUse, ...] = ()


class WholeDay(NamedTuple):
    """What a forecast's periods gave when they were simulated one after another."""

    periods: range  # all of them, unless there are too many jobs
    service_level: float | None
    mean_wait: float
    abandonment: float
    falls_short: bool  # of some target
    service_levels: list[float | None] | None = None  # of each period's jobs
    low_day: float | None = None  # the service level that one day in ten falls below
    overtime: float = 0.0  # the share of jobs that still wait a period after closing, if over 2%


class Outlook(NamedTuple):
    """What a plan would give on other demand. A queue that grows without end has no mean wait."""

    service_level: float | None
    mean_wait: float | None
    abandonment: float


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


class Assignment(NamedTuple):
    """So many people of one kind start one shift with one period. All but `people` are indices."""

    server: int
    shift: int
    period: int
    people: int
    last_period: int
    breaks: tuple[int, ...]  # the periods with which they begin


class GivenUp(NamedTuple):
    """The periods in which a schedule does not keep one bound. Only a `min` is of one `server`."""

    bound: Bound
    server: int | None
    periods: list[int]


@dataclass(frozen=True)
class Plan:
    """A plan for each period, and their mean cost per unit of time.

    `baseline` is the cheapest plan that holds no job back: each delay is 0 or None. A forecast has
    a `whole_day`, each kind's `paid_time`, the outlook `with_more_jobs` by a tenth, and the figures
    of the `current` roster if its periods are `staffed`. A long enough trace has a `saving`.

    With shifts there is a `schedule`. With shifts or a forecast error, the `baseline` covers each
    period's own counts with the cheapest shifts. If not all can be kept, the plan says what it has
    `given_up`, and `in_the_way` names the arguments to raise, each with an index.
    """

    periods: list[PeriodPlan]
    total_cost: float
    targets_met: bool
    costs: Costs
    baseline: "Plan | None" = None
    whole_day: WholeDay | None = None
    saving: Saving | None = None
    alternatives: tuple[Alternative, ...] = ()
    held_out: HeldOut | None = None  # with an autoscaler, whose baseline is machines always on
    frontier: tuple[PeriodPlan, ...] = ()  # its lowest bills for other service levels
    paid_time: list[float] | None = None
    with_more_jobs: Outlook | None = None
    current: "Plan | None" = None
    schedule: list[Assignment] | None = None
    in_the_way: tuple[tuple[str, int], ...] = ()
    given_up: tuple[GivenUp, ...] = ()
    kind: PlanKind = "steady"

    def in_given_order(self, opening: Opening) -> "Plan":
        """From the order in which the opening has the periods."""
        if not (origin := opening.origin):
            return self
        index, day = opening.as_given, self.whole_day
        if day:
            first, levels = index(day.periods.start), day.service_levels
            first *= len(day.periods) < len(self.periods)
            levels = levels and levels[-origin:] + levels[:-origin]
            day = day._replace(
                periods=range(first, first + len(day.periods)), service_levels=levels
            )
        periods = self.periods[-origin:] + self.periods[:-origin]
        baseline, current = (
            side and side.in_given_order(opening) for side in (self.baseline, self.current)
        )
        return replace(self, periods=periods, whole_day=day, baseline=baseline, current=current)


def describe(
    problem: Problem,
    counts: Counts,
    choice: Choice,
    performance: Performance | None,
    usage: Usage | None = None,
    rostered: Sequence[int] = (),
) -> PeriodPlan:
    """Lay a choice out by kind. With no `usage`, either all servers are always busy, or none is."""
    kinds, fleet, rostered = range(len(counts)), problem.fleet, rostered or problem.rostered(counts)
    delays: list[float | None] = [None] * len(counts)
    for kind, delay in zip(choice.order, choice.delays, strict=True):
        delays[kind] = delay and delay - problem.lag
    if usage is None:
        busy = [float(counts[k] * (choice.misses and k in choice.order)) for k in kinds]
        usage = Usage(busy, [busy[k] * fleet.busy_rates[k] for k in kinds], 0.0, 0.0)
    costs = problem.costs(rostered, usage)
    if performance:
        level = performance.service_level if problem.targets.service_level else None
        performance = replace(performance, average_cost=costs.running, service_level=level)
    at_bound = [k for k in problem.limited if choice.misses and counts[k] == problem.ranges[k][-1]]
    at_bound.sort(
        key=lambda k: problem.fixed_costs[k] / fleet.busy_rates[k] + fleet.costs_per_job[k]
    )
    return PeriodPlan(
        [None if kind in fleet.unlimited else counts[kind] for kind in kinds],
        [None if kind in fleet.unlimited else rostered[kind] for kind in kinds],
        [*choice.order, *(kind for kind in kinds if kind not in choice.order)],
        delays,
        performance,
        costs.total,
        not choice.misses,
        at_bound,
        costs,
        pools=tuple(
            PoolUse(k, usage.served[k], problem.bill(k, usage.busy[k], usage.served[k]))
            for k in sorted(fleet.unlimited)
        ),
    )


def combined(periods: list[PeriodPlan], lengths: Floats | None = None) -> Plan:
    costs = Costs(*np.average([each.costs for each in periods], axis=0, weights=lengths).tolist())
    return Plan(periods, costs.total, all(period.targets_met for period in periods), costs)


def rule_of(plan: PeriodPlan, lag: float) -> tuple[Order, Delays]:
    """The rule that `describe` was given."""
    used = {k: wait and wait + lag for k in plan.priority if (wait := plan.delays[k]) is not None}
    return tuple(used), tuple(used.values())
