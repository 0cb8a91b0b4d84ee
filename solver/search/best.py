"""The best rules found for any fleet, by queue length and by time, beside never waiting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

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
from solver.search.by_time import best_delays, in_any_order
from solver.search.constrained import meet_targets
from solver.search.delays import MERGING
from solver.search.descent import UNREACHED
from solver.search.service_level import ServiceLevels
from solver.search.thresholds import Candidate, best_rule, candidate_of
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
        lag: How late your system acts when a delay runs out. With a lag of 1, a rule that should
            act at 20 has a delay of 19, and its figures are for 20. A delay of 0 has no lag.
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
    if rule not in ("both", "delays"):
        raise InvalidInputError('Give "both" or "delays".', "rule")
    baseline, best = better_baseline(system, targets.within), best_rule(system)
    if baseline.performance.average_cost < best.performance.average_cost:
        best = candidate_of(system, make_row(system, up_to_a_pool(system, baseline.rule.priority)))
    levels, estimate = ServiceLevels(system, targets.service_level), None
    if rule == "delays":
        priority, delays, by_time = in_any_order(system, best, targets, lag)
        thresholds: Sequence[int | None] = [None] * len(delays)
        performance, is_sure = by_time, True
    else:
        best = _final_thresholds(system, best, baseline, targets, levels)
        priority, delays, by_time = best_delays(system, best, targets, lag)
        thresholds, performance = best.rule.thresholds, best.performance
        is_sure = levels.is_met_by(best.row)
        if targets.service_level:
            estimate = levels.of(best.row)
            performance = replace(performance, service_level=estimate.value)
    delays_meet, cost, wait_cap = targets.are_met_by(by_time), by_time.average_cost, None
    if estimate and delays_meet and cost < performance.average_cost * (1 - MERGING):
        at_once = [1 if delay == 0 else None for delay in delays]
        wait_cap = WaitCap(at_once, priority, delays, cost, by_time.service_level or 0.0)
    return BestRule(
        thresholds,
        priority,
        delays,
        performance,
        baseline.performance,
        baseline.name,
        targets_met=is_sure and targets.are_met_by(performance),
        service_level=performance.service_level,
        baseline_service_level=baseline.performance.service_level,
        wait_cap=wait_cap,
        delay_performance=by_time,
        delay_targets_met=delays_meet,
        service_level_interval=estimate.interval if estimate else None,
        service_level_known=not levels.some_unknown and (not estimate or estimate.is_known),
    )


def better_baseline(system: QueueSystem, within: float | None = None) -> Baseline:
    """The cheaper of taking the fastest idle server, and the one that costs least per job."""
    rules = never_wait_rules(system)
    figures = {
        name: evaluate_delays(system, up_to_a_pool(system, rule.priority), 0.0, within)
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


def _final_thresholds(
    system: QueueSystem, best: Candidate, usual: Baseline, targets: Targets, levels: ServiceLevels
) -> Candidate:
    """Go on from the cheapest rule of all to the thresholds of the answer."""
    if targets is not NO_TARGETS:
        best = candidate_of(system, meet_targets(system, targets, best.row, levels))
    if not system.holding_cost and (needed := _needed(system, best.row)) < len(best.row) - 1:
        best = candidate_of(system, shortened(best.row, needed))
    if not set(best.rule.thresholds) <= {1, None}:
        return best
    # It never waits, so its figures must be the baseline's to the digit.
    order = up_to_a_pool(system, in_use(system, best.rule).servers)
    if order == up_to_a_pool(system, usual.rule.priority):
        return best._replace(performance=usual.performance)
    return best._replace(performance=evaluate_delays(system, order, 0.0))


def _needed(system: QueueSystem, row: Row) -> int:
    """Free waiting holds dear servers back so long that it is clearer to say never."""
    is_idle = (
        (row["threshold"] > 1)
        & (row["overflow"] < UNREACHED)
        & (MAX_LOAD * row["capacity"] > system.arrival_rate)
    )
    return int(is_idle.argmax()) if is_idle.any() else len(row) - 1
