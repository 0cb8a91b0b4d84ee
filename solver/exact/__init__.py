"""Policy iteration, and the Markov chain of any rule. Both grow as 2^K for K distinct servers."""

from solver.exact.chain import chain_size, evaluate_chain
from solver.exact.policy import WAIT, Policy
from solver.exact.policy_iteration import Solution, solve, solve_size
from solver.exact.size import DEFAULT_MEMORY_LIMIT_MB, Size
from solver.system import QueueSystem

__all__ = [
    "DEFAULT_MEMORY_LIMIT_MB",
    "WAIT",
    "Policy",
    "Size",
    "Solution",
    "chain_size",
    "evaluate_chain",
    "solve",
    "solve_size",
    "warm_up",
]


def warm_up() -> None:
    """Load or compile every kernel of this package."""
    system = QueueSystem(10, [20, 8, 4], 1, [5, 4, 3])
    evaluate_chain(system, solve(system))
