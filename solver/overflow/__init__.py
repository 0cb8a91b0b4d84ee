"""The exact figures of a rising rule on any fleet, in time linear in the number of servers.

A rule is rising if its thresholds never fall along its priority order. `row` lays it out, and
`recursion` gives its figures.
"""

from solver.overflow.figures import evaluate_rising, first_thresholds

__all__ = ["evaluate_rising", "first_thresholds"]
