"""Exact long-run figures for any threshold rule: by the recursion if it rises, else by a chain."""

from dataclasses import replace

from solver.errors import InvalidInputError
from solver.exact import DEFAULT_MEMORY_LIMIT_MB, Size, chain_size, evaluate_chain
from solver.overflow import evaluate_rising
from solver.performance import Performance
from solver.rule import FullRule, InUse, ThresholdRule, check_stable, in_use, is_rising
from solver.system import QueueSystem

__all__ = ["Performance", "evaluate", "evaluate_size"]

_SERVERS_PER_MB = 4000  # A stage of the row takes about 250 bytes.


def evaluate_size(
    system: QueueSystem, rule: ThresholdRule, *, memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB
) -> Size:
    """Check the rule, and estimate what `evaluate` will take under this limit."""
    used = in_use(system, rule)
    check_stable(system, used.servers)
    if is_rising(used.thresholds):
        stages = len(rule.priority) + 1
        return Size(configurations=stages, states=stages, memory_mb=stages // _SERVERS_PER_MB + 1)
    return chain_size(*_for_chain(system, used), memory_limit_mb)


def evaluate(
    system: QueueSystem,
    rule: ThresholdRule,
    *,
    memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB,
    pool_above_mb: int | None = None,
) -> Performance:
    """Follow a rule for ever.

    If its thresholds never fall along its priority order, any fleet takes moments. Other rules take
    no patience, and raise `TooLargeError` and `ConvergenceError` as `solve` does. They are pooled
    if keeping them literal would pass the limit, or a lower `pool_above_mb`.
    """
    used = in_use(system, rule)
    check_stable(system, used.servers)
    if is_rising(used.thresholds):
        return evaluate_rising(system, used.servers, used.thresholds)
    performance = evaluate_chain(*_for_chain(system, used), memory_limit_mb, pool_above_mb)
    busy = dict(zip(used.servers, performance.utilization, strict=True))
    return replace(performance, utilization=[busy.get(k, 0.0) for k in range(len(rule.priority))])


def _for_chain(system: QueueSystem, used: InUse) -> tuple[QueueSystem, FullRule]:
    """The servers in use as a system of their own, listed in priority order."""
    if system.patience is not None:
        raise InvalidInputError(
            "With a patience, the thresholds must never fall along the priority order. List the "
            "servers in priority by rising threshold, or use simulate, which takes any rule.",
            "thresholds",
        )
    servers, thresholds = used.servers, list(map(int, used.thresholds))
    rates = [system.service_rates[server] for server in servers]
    costs = [system.operating_costs[server] for server in servers]
    part = QueueSystem(system.arrival_rate, rates, system.holding_cost, costs)
    return part, FullRule(thresholds, list(range(len(servers))))
