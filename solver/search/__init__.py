"""Which rule, for a settled fleet. `best` has the steps from a system to an answer."""

from solver.search.best import BestRule, RuleKind, better_baseline, is_quick, optimize
from solver.search.thresholds import best_rule, break_evens
from solver.system import QueueSystem
from solver.targets import ServiceLevel, Targets

__all__ = [
    "BestRule",
    "RuleKind",
    "best_rule",
    "better_baseline",
    "break_evens",
    "is_quick",
    "optimize",
]


def warm_up() -> None:
    """Load or compile every kernel of this package, and of `solver.overflow`."""
    system = QueueSystem(10, [20, 8, 4], 1, [9, 2, 3])
    wait = optimize(system).performance.mean_wait
    optimize(system, Targets(0.9 * wait, service_level=ServiceLevel(wait, 0.9)))
