"""Checks of what /optimize promises, for the tests and, at length, for the benchmarks."""

import math
from dataclasses import replace

from solver import (
    BestRule,
    DispatchRule,
    QueueSystem,
    ServiceLevel,
    Targets,
    Traffic,
    evaluate,
    optimize,
    simulate,
)
from solver.rule import fastest_idle_rule

_WIDTHS = 2.2  # times a 95% interval's reach. Chance passes that in one run of ten thousand.


def is_refuted(system: QueueSystem, rule: DispatchRule, targets: Targets, jobs: int) -> bool:
    """Whether a run with a seed of its own shows that the rule misses a target."""
    level = targets.service_level
    run = simulate(system, rule, Traffic(jobs, 7), within=level.within if level else None)

    def best_case(name: str, end: int) -> float:
        value = getattr(run.performance, name)
        return value + _WIDTHS * (run.performance.intervals[name][end] - value)

    misses = targets.too_long(best_case("mean_wait", 0), best_case("abandonment", 0)) > 0
    return run.settled and (misses or bool(level and best_case("service_level", 1) < level.share))


def faults(system: QueueSystem, targets: Targets, best: BestRule, jobs: int) -> list[str]:
    """The claims that turn out false."""
    level, found = targets.service_level, []
    by_time = DispatchRule(None, best.delays, best.priority)
    prompt = fastest_idle_rule(system)
    if best.delay_targets_met and is_refuted(system, by_time, targets, jobs):
        found.append("delays")
    if best.targets_met and is_refuted(
        system, DispatchRule(best.thresholds, None, best.priority), targets, jobs
    ):
        found.append("thresholds")
    exact = evaluate(system, by_time, within=level.within if level else None)
    if best.delay_targets_met != targets.are_met_by(exact):
        found.append("delays, exactly")
    can_be_met = targets.are_met_by(_never_waiting(system, prompt.priority, level))
    is_prompt = set(best.thresholds) == {1}
    if can_be_met and not (best.targets_met and best.delay_targets_met):
        found.append("never waiting would do")
    if is_prompt and best.targets_met != targets.are_met_by(
        _never_waiting(system, best.priority, level)
    ):
        found.append("never waiting")
    return found


def _never_waiting(system, priority, level):
    """Without patience, jobs that wait do so for an exponential time: no need to trust the ages."""
    figures = evaluate(
        system,
        DispatchRule([1] * len(priority), None, priority),
        within=level.within if level else None,
    )
    if level is None or system.patience or system.unlimited:
        return figures
    late = figures.share_waiting * math.exp((system.arrival_rate - system.capacity) * level.within)
    return replace(figures, service_level=1 - late)


def dearer_when_eased(
    system: QueueSystem, targets: Targets, best: BestRule, server: int
) -> list[tuple[float, float]]:
    """The rise in the cost of thresholds and of delays: with one more such server, and looser."""
    more = {
        name: values and (*values, values[server % len(values)])
        for name in ("service_rates", "operating_costs", "fees", "startup_times")
        for values in [getattr(system, name)]
    }
    wait, lost, level = targets.mean_wait, targets.abandonment, targets.service_level
    if level:
        level = ServiceLevel(
            *[(1.01 * level.within, level.share), (level.within, 0.998 * level.share)][server % 2]
        )
    looser = Targets(wait and 1.01 * wait, lost and min(1.01 * lost, 1), level)
    return [
        (
            (other.performance.average_cost / best.performance.average_cost - 1) * best.targets_met,
            (other.delay_performance.average_cost / best.delay_performance.average_cost - 1)
            * best.delay_targets_met,
        )
        for other in (optimize(replace(system, **more), targets), optimize(system, looser))
    ]
