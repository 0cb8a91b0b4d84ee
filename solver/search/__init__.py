"""Every search. `best` has the steps from a system and its targets to an answer."""

from solver.search.best import BestRule, better_baseline, is_quick, optimize
from solver.search.thresholds import best_rule, break_evens
from solver.system import QueueSystem
from solver.targets import Targets

__all__ = [
    "BestRule",
    "best_rule",
    "better_baseline",
    "break_evens",
    "is_quick",
    "optimize",
    "warm_up",
]


def warm_up() -> None:
    """Load or compile every kernel of this package, and of `solver.overflow`."""
    system = QueueSystem(10, [20, 8, 4], 1, [9, 2, 3])
    optimize(system, Targets(mean_wait=0.9 * optimize(system).performance.mean_wait))
