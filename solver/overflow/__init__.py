"""The exact figures of a rising rule on any fleet, in time linear in the number of servers.

A rule is rising if its thresholds, or its delays, never fall along its priority order. `row` lays
it out, `recursion` gives its means, and `waits` its distributions. `margins` and `gradient` say how
the cost would change with a threshold or a delay.
"""

from solver.overflow.figures import evaluate_delays, evaluate_thresholds, first_thresholds

__all__ = ["evaluate_delays", "evaluate_thresholds", "first_thresholds"]
