"""Solver-computed labels: policy iteration's where that is cheap, and the optimiser's elsewhere.

A threshold is the first whole number past the point where dispatching starts to beat waiting. That
point varies smoothly with the fleet, which makes it a far better target for regression.
"""

from typing import NamedTuple

import numpy as np

from solver import QueueSystem, search, solve
from solver.jit import Floats
from solver.rule import FullRule

_INSIDE = 1e-3  # keeps a break-even off the whole number below its threshold


class Example(NamedTuple):
    """A fleet, and the best rule and the least cost known for it."""

    system: QueueSystem
    rule: FullRule
    average_cost: float


def by_policy_iteration(system: QueueSystem, memory_limit_mb: int) -> Example:
    """The optimum, and the thresholds read off it."""
    solution = solve(system, memory_limit_mb=memory_limit_mb)
    rule = FullRule(solution.thresholds, solution.priority)
    return Example(system, rule, solution.average_cost)


def by_optimiser(system: QueueSystem) -> Example:
    """The best rising rule found."""
    rule, performance, _ = search.best_rule(system)
    thresholds = np.array(rule.thresholds, np.int64).tolist()  # Only impatience gives a None.
    return Example(system, FullRule(thresholds, rule.priority), performance.average_cost)


def break_evens(example: Example) -> Floats:
    """In priority order: the recursion's, held to what rounds up to each threshold."""
    system, rule, _ = example
    thresholds = np.array(rule.thresholds)[rule.priority]
    rising = np.empty_like(thresholds)
    rising[rule.priority] = np.maximum.accumulate(thresholds)
    found = search.break_evens(system, FullRule(rising.tolist(), rule.priority))[rule.priority]
    points: Floats = np.clip(found, thresholds - 1 + _INSIDE, thresholds)
    return points
