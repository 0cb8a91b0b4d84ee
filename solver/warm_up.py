"""Compiling the kernels ahead of time."""

from solver.core import core_columns
from solver.evaluation import evaluate
from solver.policy_iteration import solve
from solver.system import QueueSystem
from solver.values import solve_directly


def warm_up() -> None:
    """Load every kernel, compiling those that are not in the cache on disk."""
    system = QueueSystem(10, [20, 8, 4], 1, [5, 4, 3])
    solution = solve(system)
    evaluate(system, solution)
    solve_directly(solution.policy, core_columns(solution.policy))
