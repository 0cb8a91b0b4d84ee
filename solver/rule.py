"""The threshold rule.

At each arrival, and each completion that leaves jobs waiting, let n be the number waiting, a new
arrival included. Take the first idle server in `priority` order. If n is at least its threshold,
give it the job at the head of the queue. At most one job is dispatched per event.
"""

from dataclasses import dataclass

from solver.errors import InvalidInputError
from solver.system import QueueSystem

MAX_EVALUATED_THRESHOLD = 10**7


@dataclass(frozen=True)
class ThresholdRule:
    """One threshold per server, in the system's order, and the order in which servers are tried."""

    thresholds: list[int]
    priority: list[int]


def fastest_idle_rule(system: QueueSystem) -> ThresholdRule:
    """The usual rule: never wait, and take the fastest idle server (on ties, the cheaper)."""
    rates, costs = system.service_rates, system.operating_costs
    priority = sorted(range(len(rates)), key=lambda server: (-rates[server], costs[server]))
    return ThresholdRule([1] * len(rates), priority)


def check_rule(system: QueueSystem, rule: ThresholdRule) -> None:
    """Raise `InvalidInputError` unless the rule is one that can be evaluated on this system."""
    servers = len(system.service_rates)
    if len(rule.thresholds) != servers:
        raise InvalidInputError(
            f"Give one threshold per server: {servers}, not {len(rule.thresholds)}.", "thresholds"
        )
    for server, threshold in enumerate(rule.thresholds):
        if not 1 <= threshold <= MAX_EVALUATED_THRESHOLD or threshold % 1:
            raise InvalidInputError(
                f"A threshold must be a whole number from 1 to {MAX_EVALUATED_THRESHOLD:,}.",
                "thresholds",
                server,
            )
    if sorted(rule.priority) != list(range(servers)):
        raise InvalidInputError(
            f"The priority must be a permutation: list each of 0 to {servers - 1} exactly once.",
            "priority",
        )
