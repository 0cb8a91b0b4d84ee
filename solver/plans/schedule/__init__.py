"""Shifts, a forecast error, or both: the targets then apply to the forecast as a whole.

An integer `program` proposes who works which shift, from each period's `response` to more
people and its `needs`. `trials` judges the proposals on simulated days.
"""

from collections.abc import Sequence

from solver.plans.problem import Problem
from solver.plans.progress import OnProgress
from solver.plans.question import Period
from solver.plans.result import Plan
from solver.plans.schedule.checks import MAX_BREAKS, MAX_SHIFTS, check
from solver.plans.schedule.placements import possible_starts

__all__ = ["MAX_BREAKS", "MAX_SHIFTS", "check", "plan", "possible_starts"]


def plan(problem: Problem, forecast: Sequence[Period], report: OnProgress) -> Plan:
    """The cheapest schedule found that meets the targets."""
    # Imported here, since SciPy takes half a second to load.
    from solver.plans.schedule.planning import planned  # noqa: PLC0415

    return planned(problem, forecast, report)
