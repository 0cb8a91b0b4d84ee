"""The best rules found for any fleet, by queue length and by time, beside never waiting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from solver.fleet import check_range
from solver.intervals import Interval
from solver.overflow import evaluate_delays
from solver.overflow.figures import performance_of, queue_of, set_costs
from solver.overflow.recursion import EXACT_DIGITS, measure
from solver.overflow.row import Row, copied, make_row, shortened
from solver.performance import Performance
from solver.rule import (
    BaselineName,
    ThresholdRule,
    choose_baseline,
    in_use,
    never_wait_rules,
    up_to_a_pool,
)
from solver.search.constrained import meet_targets
from solver.search.delays import DIGITS, MERGING, DelaySearch, to_enter
from solver.search.descent import UNREACHED, start_from_thresholds, tidy_delays
from solver.search.service_level import ServiceLevels
from solver.search.thresholds import Candidate, best_rule, candidate_of
from solver.system import MAX_LOAD, QueueSystem
from solver.targets import NO_TARGETS, Targets

# Within all of these, a search takes a few milliseconds at most.
_QUICK_SERVERS = 16
_QUICK_SPEED_RATIO = 1000
_QUICK_ARRIVALS_PER_PATIENCE = 1000
_ROUGH_DIGITS = 3.0  # With no target to meet, an error in the cost moves its minimum far less.
_UNNOTICED = 1e-13  # a share of arrivals that is below the rounding of a target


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


def optimize(system: QueueSystem, targets: Targets | None = None, *, lag: float = 0.0) -> BestRule:
    """Search the rules that rise along their priority order, in any order.

    The figures are exact, but only `solve` proves that no other policy is cheaper.

    Args:
        system: Any fleet. With a patience and no abandonment cost, or with no holding cost, it
            needs a target.
        targets: What each rule must achieve.
        lag: How much later than a delay above 0 your system acts. The delays are those to enter,
            and their figures include it.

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
    level = targets.service_level
    baseline, best = better_baseline(system, level.within if level else None), best_rule(system)
    if baseline.performance.average_cost < best.performance.average_cost:
        best = candidate_of(system, make_row(system, up_to_a_pool(system, baseline.rule.priority)))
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
    delays, by_time = best_delays(system, best, targets, lag)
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


def best_delays(
    system: QueueSystem, best: Candidate, targets: Targets, lag: float
) -> tuple[list[float | None], Performance]:
    """The delays to enter for the order of these thresholds, and their exact figures."""
    servers, is_plain = up_to_a_pool(system, best.rule.priority), targets is NO_TARGETS and not lag
    has_all, cost = len(best.row) > len(servers), best.performance.average_cost
    row = copied(best.row) if has_all else make_row(system, servers)
    frozen = start_from_thresholds(queue_of(system), best.row, row, is_plain)
    if is_plain and frozen == len(servers):
        entered, figures = to_enter(system, [0.0] * frozen, 0.0), best.performance
    elif is_plain:
        queue = queue_of(system, set_costs(system, system.arrival_rate, row), by_time=True)
        tidy_delays(queue, row, _ROUGH_DIGITS, frozen, MERGING * cost / 10, MERGING * cost)
        entered = to_enter(system, row["delay"].tolist()[:-1], 0.0)
        figures = performance_of(
            system, queue, shortened(row, entered.index(None)) if None in entered else row
        )
    else:
        entered, figures = _meeting(system, servers, row, targets, lag, cost)
    if not system.holding_cost and not has_all:
        fewer = entered[: len(best.row) - 1] + [None] * (len(servers) + 1 - len(best.row))
        other = _figures(system, servers, fewer, targets, lag)
        if targets.are_met_by(other) and other.average_cost <= figures.average_cost:
            entered, figures = fewer, other
    delays: list[float | None] = [None] * len(system.busy_rates)
    for server, delay in zip(servers, entered, strict=True):
        delays[server] = delay
    return delays, figures


def _meeting(
    system: QueueSystem, servers: Sequence[int], row: Row, targets: Targets, lag: float, cost: float
) -> tuple[list[float | None], Performance]:
    """Search with few digits, and again with all if the exact figures then disagree."""
    for digits in (DIGITS, EXACT_DIGITS):
        part = _reached(system, row)
        point = DelaySearch(system, system.arrival_rate, part, targets, lag, cost, digits).run()
        found = point.delays.tolist()
        entered = to_enter(system, found + found[-1:] * (len(servers) - len(found)), lag)
        figures = _figures(system, servers, entered, targets, lag)
        if not point.meets or targets.are_met_by(figures):
            break
    return entered, figures


def _figures(
    system: QueueSystem,
    servers: Sequence[int],
    entered: list[float | None],
    targets: Targets,
    lag: float,
) -> Performance:
    actual, level = [d and d + lag for d in entered if d is not None], targets.service_level
    within = level.within if level else None
    return evaluate_delays(system, servers[: len(actual)], actual, within, percentiles=bool(level))


def _reached(system: QueueSystem, row: Row) -> Row:
    """A copy without the servers that no job reaches even if none is held back."""
    prompt = copied(row)
    prompt["delay"][:-1] = 0
    measure(queue_of(system, by_time=True), prompt, UNREACHED)
    is_reached = (prompt["overflow"] > _UNNOTICED) | (prompt["capacity"] < system.arrival_rate)
    return shortened(row, int(is_reached[:-1].sum()))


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
