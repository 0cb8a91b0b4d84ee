"""A pool's spares, idle timeout and delay, chosen by replaying a log's jobs."""

from solver.plans.autoscaler.checks import check
from solver.plans.autoscaler.planning import plan

__all__ = ["check", "plan"]
