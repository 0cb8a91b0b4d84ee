"""Exact long-run figures for a rule: by the recursion if it rises, and else by a Markov chain."""

import math
from dataclasses import replace
from typing import Literal

from solver.errors import InvalidInputError
from solver.exact import DEFAULT_MEMORY_LIMIT_MB, Size, chain_size, evaluate_chain
from solver.fleet import check_range
from solver.overflow import evaluate_delays, evaluate_thresholds
from solver.performance import Performance, summarise
from solver.rule import FullRule, InUse, Rule, check_stable, in_use, is_rising, up_to_a_pool
from solver.system import QueueSystem

_SERVERS_PER_MB = 4000  # A stage of the row takes about 250 bytes.


def evaluate(
    system: QueueSystem,
    rule: Rule,
    *,
    within: float | None = None,
    memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB,
    pool_above_mb: int | None = None,
) -> Performance:
    """The exact figures of following a rule for ever.

    Args:
        system: Any fleet, if the rule's thresholds or delays never fall along its priority order.
            Thresholds that do fall have the limits of `solve`.
        rule: Thresholds or delays, but not both.
        within: The longest wait that counts towards the service level. It needs delays, or
            thresholds that are all 1.
        memory_limit_mb: Past this, falling thresholds raise `TooLargeError`.
        pool_above_mb: Past this, they are read by count, as `Performance` describes.

    >>> from solver import DispatchRule
    >>> desk = QueueSystem(66 / 1800, [1 / 240] * 9 + [1 / 480] * 6)
    >>> overflow = DispatchRule(delays=[0] * 9 + [20] * 6)
    >>> round(evaluate(desk, overflow, within=20).service_level, 4)
    0.8743
    """
    method, used = choose_method(system, rule, within)
    if method == "delays":
        return evaluate_delays(system, used.servers, used.delays, within, percentiles=True)
    if method == "thresholds":
        return evaluate_thresholds(system, used.servers, used.thresholds)
    part = evaluate_chain(*_for_chain(system, used), memory_limit_mb, pool_above_mb)
    of_used = dict(zip(used.servers, part.utilization, strict=True))
    busy = [of_used.get(server, 0.0) for server in range(len(system.service_rates))]
    whole = summarise(system, system.arrival_rate, part.mean_queue_length, part.share_waiting, busy)
    return replace(whole, utilization_pooled=part.utilization_pooled, rule_pooled=part.rule_pooled)


def evaluate_size(
    system: QueueSystem, rule: Rule, *, memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB
) -> Size:
    """Check the rule, and estimate what `evaluate` will take under this limit."""
    method, used = choose_method(system, rule, None)
    if method == "chain":
        return chain_size(*_for_chain(system, used), memory_limit_mb)
    stages = len(system.service_rates) + 1
    return Size(configurations=stages, states=stages, memory_mb=stages // _SERVERS_PER_MB + 1)


def choose_method(
    system: QueueSystem, rule: Rule, within: float | None
) -> tuple[Literal["delays", "thresholds", "chain"], InUse]:
    """How to evaluate a rule. Raises `InvalidInputError` if only simulation can."""
    used = in_use(system, rule)
    count = len(up_to_a_pool(system, used.servers))
    used = InUse(used.servers[:count], used.thresholds[:count], used.delays[:count])
    if within is not None:
        check_range(within, 0, "within")
    has_delays, has_thresholds = (
        min(each, default=math.inf) < math.inf for each in (used.delays, used.thresholds)
    )
    check_stable(system, used.servers, "thresholds" if rule.thresholds is not None else "delays")
    if has_delays and has_thresholds:
        raise _simulate("A rule with both thresholds and delays has no exact figures.", "delays")
    if has_delays and not is_rising(used.delays):
        raise _simulate("The delays must never fall along the priority order.", "delays")
    if not has_thresholds:
        return "delays", used
    if max(used.thresholds) == 1:
        return "delays", used._replace(delays=[0.0] * len(used.servers))
    if within is not None:
        raise _simulate("Thresholds above 1 have no exact service level, as delays do.", "within")
    if is_rising(used.thresholds):
        return "thresholds", used
    if system.patience is not None or system.unlimited or any(system.startup_times):
        raise _simulate(
            "With a patience, an unlimited pool or a start-up time, the thresholds must never fall "
            "along the priority order.",
            "thresholds",
        )
    return "chain", used


def _simulate(reason: str, field: str) -> InvalidInputError:
    return InvalidInputError(f"{reason} Use /simulate, which takes any rule.", field)


def _for_chain(system: QueueSystem, used: InUse) -> tuple[QueueSystem, FullRule]:
    """The servers in use as a system of their own, listed in priority order."""
    rates = [system.service_rates[server] for server in used.servers]
    costs = [system.busy_costs[server] for server in used.servers]
    # Costs only tell unlike servers apart here, so any holding cost will do.
    part = QueueSystem(system.arrival_rate, rates, system.holding_cost or max(costs) or 1, costs)
    return part, FullRule(list(map(int, used.thresholds)), list(range(len(rates))))
