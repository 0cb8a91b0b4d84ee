"""The paper's formula (9).

With M and C the summed rates and operating costs of the servers ranked before server k,

    h_k = (M - λ) / c_0 * (c_k / μ_k - C / M),    threshold_k = max(1, ceil(h_k)).
"""

import math

from solver.ordering import rank_servers
from solver.rule import FullRule
from solver.system import QueueSystem, check_papers_model

_ROUNDING = 1e-13  # the error of a sum over thousands of servers


def heuristic(system: QueueSystem) -> FullRule:
    """Estimate the thresholds by formula, in time linear in the number of servers.

    Args:
        system: Any number of servers, in any order. No patience.

    >>> heuristic(QueueSystem(10, [20, 8, 4, 2, 1], 1, [5, 4, 3, 2, 1])).thresholds
    [1, 3, 8, 14, 15]
    """
    check_papers_model(system)
    priority = rank_servers(system)
    thresholds = [1] * len(priority)
    rate_before = cost_before = 0.0
    for server in priority:
        if rate_before > system.arrival_rate:
            cost_per_job = system.costs_per_job[server]
            drain_rate = rate_before - system.arrival_rate
            break_even = (
                drain_rate / system.holding_cost * (cost_per_job - cost_before / rate_before)
            )
            # Both factors are differences, so the error scales with their terms, not with h.
            error = _ROUNDING * rate_before / system.holding_cost * cost_per_job
            break_even -= error if error < 0.5 else 0.5
            if break_even > 1:
                thresholds[server] = math.ceil(break_even)
        rate_before += system.service_rates[server]
        cost_before += system.busy_costs[server]
    return FullRule(thresholds, priority)
