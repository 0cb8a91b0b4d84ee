"""The best rules found for any fleet, by queue length and by time, beside never waiting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

from solver.errors import InvalidInputError
from solver.fleet import check_range
from solver.intervals import Interval
from solver.overflow import evaluate_delays
from solver.overflow.row import Row, make_row, shortened
from solver.performance import Performance
from solver.rule import (
    BaselineName,
    ThresholdRule,
    choose_baseline,
    in_use,
    never_wait_rules,
    up_to_a_pool,
)
from solver.search.by_time import Delays, best_delays, in_any_order
from solver.search.constrained import meet_targets
from solver.search.delays import MERGING
from solver.search.descent import UNREACHED
from solver.search.service_level import ServiceLevels
from solver.search.thresholds import best_rule, candidate_of
from solver.system import MAX_LOAD, QueueSystem
from solver.targets import NO_TARGETS, Targets

RuleKind = Literal["both", "delays"]

# Within all of these, a search takes a few milliseconds at most.
_QUICK_SERVERS = 16
_QUICK_SPEED_RATIO = 1000
_QUICK_ARRIVALS_PER_PATIENCE = 1000


@dataclass(frozen=True)
class WaitCap:
    """The rule by time waited again, in the form of a rule that has thresholds too."""

    thresholds: Sequence[int | None]
    priority: list[int]
    delays: list[float | None]
    average_cost: float
    service_level: float


@dataclass(frozen=True)
class BestRule(ThresholdRule):
    """Two alternative rules in one order: `thresholds`, and `delays`.

    Each is the cheapest of its kind found that meets the targets, or else the nearest, and has its
    own figures and verdict. `baseline` is the cheaper of the two rules that never wait.

    Service levels are given only for that target. That of thresholds above 1 is simulated, and has
    an interval. `service_level_known` is False if simulation could not settle it, for these
    thresholds or for cheaper ones. `wait_cap` is set if the delays meet it more cheaply.
    """

    delays: list[float | None]
    performance: Performance
    baseline: Performance
    baseline_rule: BaselineName
    targets_met: bool = True
    service_level: float | None = None
    baseline_service_level: float | None = None
    wait_cap: WaitCap | None = None
    delay_performance: Performance | None = None
    delay_targets_met: bool = True
    service_level_interval: Interval | None = None
    service_level_known: bool = True


class Baseline(NamedTuple):
    """A rule that never waits."""

    name: BaselineName
    rule: ThresholdRule
    performance: Performance


def optimize(
    system: QueueSystem,
    targets: Targets | None = None,
    *,
    lag: float = 0.0,
    rule: RuleKind = "both",
) -> BestRule:
    """Search the rules that rise along their priority order, in any order.

    The figures are exact, but only `solve` proves that no other policy is cheaper.

    Args:
        system: Any fleet. With a patience and no abandonment cost, or with no holding cost, it
            needs a target.
        targets: What each rule must achieve.
        lag: How much later than a delay above 0 your system acts. The delays are those to enter,
            and their figures include it.
        rule: With "delays", the thresholds are all None, and `performance` is that of the delays.
            Nothing is then simulated, so a service level takes milliseconds.

    >>> from solver import ServiceLevel
    >>> desk = QueueSystem(66 / 1800, [1 / 240] * 9 + [1 / 480] * 6)
    >>> optimize(desk).thresholds[8:11]
    [1, 2, 2]
    >>> best = optimize(desk, Targets(service_level=ServiceLevel(20, 0.8)), lag=1)
    >>> best.delays[8:11], best.delay_targets_met
    ([0.0, 19.0, 19.0], True)
    """
    targets = NO_TARGETS if targets is None or targets == NO_TARGETS else targets
    targets.check(system)
    check_range(lag, 0, "lag")
    if rule not in get_args(RuleKind):
        raise InvalidInputError('Give "both" or "delays".', "rule")
    level = targets.service_level
    baseline, best = better_baseline(system, level.within if level else None), best_rule(system)
    if baseline.performance.average_cost < best.performance.average_cost:
        best = candidate_of(system, make_row(system, up_to_a_pool(system, baseline.rule.priority)))
    if rule == "delays":
        return _delays_alone(in_any_order(system, best, targets, lag), baseline, targets)
    levels, estimate = ServiceLevels(system, level), None
    if targets is not NO_TARGETS:
        best = candidate_of(system, meet_targets(system, targets, best.row, levels))
    if not system.holding_cost and (needed := _needed(system, best.row)) < len(best.row) - 1:
        best = candidate_of(system, shortened(best.row, needed))
    if set(best.rule.thresholds) <= {1, None}:  # Its figures must be the baseline's to the digit.
        order = up_to_a_pool(system, in_use(system, best.rule).servers)
        exact = baseline.performance
        if order != up_to_a_pool(system, baseline.rule.priority):
            exact = evaluate_delays(system, order, 0.0, None, percentiles=False)
        best = best._replace(performance=exact)
    performance = best.performance
    if level:
        estimate = levels.of(best.row)
        performance = replace(performance, service_level=estimate.value)
    _, delays, by_time = best_delays(system, best, targets, lag)
    answer = BestRule(
        best.rule.thresholds,
        best.rule.priority,
        delays,
        performance,
        baseline.performance,
        baseline.name,
        targets_met=targets.are_met_by(performance) and levels.is_met_by(best.row),
        service_level=performance.service_level,
        baseline_service_level=baseline.performance.service_level,
        delay_performance=by_time,
        delay_targets_met=targets.are_met_by(by_time),
        service_level_interval=estimate.interval if estimate else None,
        service_level_known=not levels.some_unknown and (not estimate or estimate.is_known),
    )
    return _with_wait_cap(answer) if level else answer


def better_baseline(system: QueueSystem, within: float | None = None) -> Baseline:
    """The cheaper of taking the fastest idle server, and the one that costs least per job."""
    rules = never_wait_rules(system)
    figures = {
        name: evaluate_delays(
            system, up_to_a_pool(system, rule.priority), 0.0, within, percentiles=within is not None
        )
        for name, rule in rules.items()
    }
    name = choose_baseline({name: each.average_cost for name, each in figures.items()})
    return Baseline(name, rules[name], figures[name])


def is_quick(system: QueueSystem, targets: Targets | None = None) -> bool:
    """Whether `optimize` is sure to take no more than a few milliseconds."""
    return (
        len(system.busy_rates) <= _QUICK_SERVERS
        and max(system.busy_rates) <= _QUICK_SPEED_RATIO * min(system.busy_rates)
        and (targets is None or targets == NO_TARGETS)
        and system.arrival_rate * (system.patience or 0) <= _QUICK_ARRIVALS_PER_PATIENCE
    )


def _delays_alone(found: Delays, baseline: Baseline, targets: Targets) -> BestRule:
    are_met = targets.are_met_by(found.performance)
    return BestRule(
        [None] * len(found.delays),
        *found,
        baseline.performance,
        baseline.name,
        targets_met=are_met,
        service_level=found.performance.service_level,
        baseline_service_level=baseline.performance.service_level,
        delay_performance=found.performance,
        delay_targets_met=are_met,
    )


def _needed(system: QueueSystem, row: Row) -> int:
    """Free waiting holds dear servers back so long that it is clearer to say never."""
    is_idle = (
        (row["threshold"] > 1)
        & (row["overflow"] < UNREACHED)
        & (MAX_LOAD * row["capacity"] > system.arrival_rate)
    )
    return int(is_idle.argmax()) if is_idle.any() else len(row) - 1


def _with_wait_cap(best: BestRule) -> BestRule:
    by_time = best.delay_performance
    assert by_time
    if not best.delay_targets_met or by_time.average_cost >= best.performance.average_cost * (
        1 - MERGING
    ):
        return best
    thresholds = [1 if delay == 0 else None for delay in best.delays]
    level = by_time.service_level or 0.0
    return replace(
        best, wait_cap=WaitCap(thresholds, best.priority, best.delays, by_time.average_cost, level)
    )
