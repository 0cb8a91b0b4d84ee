"""Exact policy iteration on the unbounded queue.

The optimal relative values v and average cost g solve, for q jobs waiting and busy servers d,

    (λ + Σ_j d_j μ_j) v(q, d) = c_0 q + Σ_j d_j c_j - g + λ u(q + 1, d) + Σ_j d_j μ_j u(q, d - j),

where u(n, d) is the better of waiting, v(n, d), and starting an idle server k, v(n - 1, d + k).
Each iteration evaluates the policy on its core (`solver.exact.values`), then improves it everywhere
(`solver.exact.improvement`). The table grows until its top levels show no wish to wait.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from solver.errors import ConvergenceError
from solver.exact.core import core_columns
from solver.exact.improvement import improve_policy
from solver.exact.policy import Policy, policy_from_rule
from solver.exact.size import DEFAULT_MEMORY_LIMIT_MB, Size, estimate_size, size_with_core
from solver.exact.space import Groups, group_identical
from solver.exact.values import NO_VALUES, evaluate_policy
from solver.ordering import rank_servers
from solver.overflow import first_thresholds
from solver.rule import FullRule
from solver.system import QueueSystem, check_papers_model

_MAX_ITERATIONS = 500  # Most solves take under five, so this only stops a cycle.
_HEADROOM = 2  # levels at the top of the table in which the policy must never wait
_TIE = 1e-10  # actions this close in value, beside the dearest job, are equally good


@dataclass(frozen=True)
class Solution(FullRule):
    """The optimal policy, the thresholds read off it, and the evidence.

    The optimal cost lies within `bellman_residual` of `average_cost`.
    """

    average_cost: float
    bellman_residual: float
    iterations: int
    states: int
    seconds: float
    policy: Policy = field(repr=False, compare=False)


def solve_size(system: QueueSystem) -> Size:
    """Estimate what `solve` will take, without allocating it."""
    return estimate_size(*_choose_start(system))


def solve(
    system: QueueSystem,
    *,
    memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB,
    on_iteration: Callable[[int, float], None] | None = None,
) -> Solution:
    """Find the optimal policy, by policy iteration.

    Args:
        system: About 20 distinct servers at most, or more in a few identical groups. No patience.
        memory_limit_mb: Past this, `TooLargeError` is raised before anything is allocated.
        on_iteration: Is told each iteration's number and average cost.

    Raises `ConvergenceError` in place of a doubtful answer.

    >>> solve(QueueSystem(10, [20, 8, 4, 2, 1], 1, [5, 4, 3, 2, 1])).thresholds
    [1, 3, 8, 13, 13]
    """
    started = time.perf_counter()
    groups, guess, top_level = _choose_start(system)
    estimate_size(groups, guess, top_level).check(memory_limit_mb)
    _, space, table = policy_from_rule(system, groups, guess, top_level)
    lowest, highest = min(system.costs_per_job), max(system.costs_per_job)
    margin = _TIE * (1 + (highest - lowest) * system.capacity / system.holding_cost)
    base_cost, values = lowest * system.arrival_rate, NO_VALUES

    for iteration in range(1, _MAX_ITERATIONS + 1):
        policy, columns = Policy(groups, space, table), core_columns(space, table)
        size = size_with_core(groups, top_level, int(columns[-1]))
        size.check(memory_limit_mb)
        values = evaluate_policy(policy, columns, values, memory_limit_mb)
        average_cost = base_cost + system.holding_cost * max(values.average_cost, 0.0)
        if on_iteration:
            on_iteration(iteration, average_cost)

        changes, last_wait, passed_over = improve_policy(
            space, table, columns, values.by_slot, values.average_cost, margin
        )
        if last_wait + _HEADROOM > top_level:
            top_level += top_level // 2 + _HEADROOM
            size_with_core(groups, top_level, int(columns[-1])).check(memory_limit_mb)
            table = np.pad(table, ((0, top_level + 2 - len(table)), (0, 0)), mode="edge")
        elif changes == 0:
            rule = policy.to_rule()
            # Events come at a scaled rate below 2, and each can pass over one gain.
            residual = system.holding_cost * (values.residual + 2 * passed_over)
            seconds = time.perf_counter() - started
            return Solution(
                rule.thresholds,
                rule.priority,
                average_cost,
                residual,
                iteration,
                size.states,
                seconds,
                policy,
            )
    raise ConvergenceError(f"Policy iteration did not settle in {_MAX_ITERATIONS} iterations.")


def _choose_start(system: QueueSystem) -> tuple[Groups, FullRule, int]:
    """The groups, a first rule with one threshold for each, and a top level to go with it."""
    check_papers_model(system)
    groups = group_identical(system, rank_servers(system))
    servers = [server for members in groups.members for server in members]
    guess = dict(zip(servers, first_thresholds(system, servers), strict=True))
    shared = {server: guess[members[0]] for members in groups.members for server in members}
    thresholds = [shared[server] for server in range(len(servers))]
    return groups, FullRule(thresholds, servers), max(thresholds) + _HEADROOM
