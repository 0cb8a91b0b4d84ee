"""The best rule found for any fleet, beside what never waiting would give."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from solver.errors import InvalidInputError
from solver.overflow import evaluate_rising
from solver.performance import Performance
from solver.rule import (
    BaselineName,
    ThresholdRule,
    choose_baseline,
    fastest_idle_rule,
    never_wait_rules,
)
from solver.search.delays import delays_for
from solver.search.service_level import Promise, meet_service_level
from solver.search.thresholds import Candidate, best_rule
from solver.search.wait_cap import WaitCap
from solver.search.wait_limit import MAX_FACTOR, best_rule_within
from solver.system import QueueSystem
from solver.targets import ServiceLevel, Targets

_LAST_DIGITS = 1e-15  # A figure copied from an answer must pass as a target.
_QUICK_SERVERS = 16
_QUICK_SPEED_RATIO = 1000
_QUICK_ARRIVALS_PER_PATIENCE = 1000


_NO_TARGETS = Targets()


@dataclass(frozen=True)
class BestRule(ThresholdRule):
    """The cheapest rising rule found that meets the targets, or else the one that comes nearest.

    `delays` is the same rule by the time that the oldest job has waited. `baseline` is the cheaper
    of two rules that never wait, and `baseline_rule` says which. The service levels are simulated,
    and given only for that target. `wait_cap` is then a cheaper way to meet it, if one was found.
    """

    delays: list[float | None]
    performance: Performance
    baseline: Performance
    baseline_rule: BaselineName
    targets_met: bool = True
    service_level: float | None = None
    baseline_service_level: float | None = None
    wait_cap: WaitCap | None = None


class Baseline(NamedTuple):
    """A rule that never waits."""

    name: BaselineName
    rule: ThresholdRule
    performance: Performance


def optimize(system: QueueSystem, targets: Targets | None = None) -> BestRule:
    """Search the rules whose thresholds never fall along their priority order, in any order.

    The figures are exact, but only `solve` proves that no other policy is cheaper.
    """
    targets = targets or _NO_TARGETS
    limit = _wait_limit(system, targets) * (1 + _LAST_DIGITS)
    baseline = better_baseline(system)
    usual = Candidate(baseline.rule, baseline.performance)
    best, factor = best_rule(system), 1.0
    if best.performance.mean_wait > limit:
        best, factor = best_rule_within(system, limit, best.rule)
    best = _or_usual(best, usual, limit)
    promise = None
    if targets.service_level is not None:
        promise = _meet(system, targets.service_level, limit, best, factor, usual)
        best = promise.candidate

    rule, performance, levels = best
    return BestRule(
        rule.thresholds,
        rule.priority,
        delays_for(system, rule, levels),
        performance,
        baseline.performance,
        baseline.name,
        targets_met=performance.mean_wait <= limit and (promise is None or promise.met),
        service_level=promise.service_level if promise else None,
        baseline_service_level=promise.baseline_service_level if promise else None,
        wait_cap=promise.wait_cap if promise else None,
    )


def better_baseline(system: QueueSystem) -> Baseline:
    """The cheaper of taking the fastest idle server, and the one that costs least per job."""
    rules = never_wait_rules(system)
    figures = {n: evaluate_rising(system, r.priority, r.thresholds) for n, r in rules.items()}
    name = choose_baseline({name: each.average_cost for name, each in figures.items()})
    return Baseline(name, rules[name], figures[name])


def is_quick(system: QueueSystem, targets: Targets | None = None) -> bool:
    """Whether `optimize` is sure to take no more than a few milliseconds."""
    return (
        len(system.service_rates) <= _QUICK_SERVERS
        and max(system.service_rates) <= _QUICK_SPEED_RATIO * min(system.service_rates)
        and (targets is None or targets == _NO_TARGETS)
        and system.arrival_rate * (system.patience or 0) <= _QUICK_ARRIVALS_PER_PATIENCE
    )


def _or_usual(best: Candidate, usual: Candidate, limit: float) -> Candidate:
    """The baseline is a rising rule too, so only a target can make the answer dearer."""
    is_cheaper = usual.performance.average_cost < best.performance.average_cost
    return usual if is_cheaper and usual.performance.mean_wait <= limit else best


def _meet(
    system: QueueSystem,
    level: ServiceLevel,
    limit: float,
    best: Candidate,
    factor: float,
    usual: Candidate,
) -> Promise:
    """Go on from `best`, where waiting is `factor` times as dear, among rules within the limit."""

    def frontier(further: float) -> Candidate:
        if further == 1:
            return best
        if further * factor < MAX_FACTOR:
            found = best_rule(system, further * factor, thorough=False)
            return found if found.performance.mean_wait <= limit else best
        rule = fastest_idle_rule(system)
        return Candidate(rule, evaluate_rising(system, rule.priority, rule.thresholds))

    return meet_service_level(system, level.within, level.share, frontier, usual)


def _wait_limit(system: QueueSystem, targets: Targets) -> float:
    """The share that gives up is the mean wait over the patience, so one limit serves for both."""
    limit = math.inf if targets.mean_wait is None else targets.mean_wait
    if system.patience is None:
        if targets.abandonment is not None:
            raise InvalidInputError(
                "Jobs give up only if they have a patience. Set one, or drop this target.",
                "targets.abandonment",
            )
        return limit
    if not system.abandonment_cost and targets == _NO_TARGETS:
        raise InvalidInputError(
            "With a patience, set an abandonment cost or a target. If losing a job costs nothing, "
            "the cheapest rule may be to serve nobody.",
            "abandonment_cost",
        )
    if targets.abandonment is None or targets.abandonment == 1:
        return limit
    return min(limit, targets.abandonment * system.patience)
