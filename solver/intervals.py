"""95% intervals for a mean, from the means of consecutive batches of jobs.

Neighbouring jobs wait alike, so only long batches are nearly independent. Two corrections keep the
interval honest when they are not long enough. What correlation remains between neighbours widens
it, as for a first-order autoregression. And since a run that meets no long queue has both a low
mean and a low scatter, the interval leans the way the batches are skewed, by the transformation in
Willink, "A confidence interval and test for the mean of an asymmetric distribution", 2005.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats

GROUPS = 20  # More would be too short to be independent, and fewer widen the interval.
STUDENT = 2.093  # the 97.5% point of t, with one degree of freedom fewer than there are groups
_MAX_CORRELATION = 0.8  # It triples the width. Twenty batches cannot tell a higher one from 1.


class Interval(NamedTuple):
    """The range that holds the long-run value in 95% of runs."""

    low: float
    high: float


def interval(mean: float, batches: Floats) -> Interval:
    """The interval around `mean`, given at least `GROUPS` batches."""
    deviations = regroup(batches, GROUPS)
    deviations -= deviations.mean()
    scale = float(np.ptp(deviations))
    if not scale:
        return Interval(mean, mean)
    deviations /= scale  # Or cubes could overflow.
    spread = float(deviations.std(ddof=1))
    skewness = GROUPS / ((GROUPS - 1) * (GROUPS - 2)) * float(((deviations / spread) ** 3).sum())
    error = scale * spread * math.sqrt(variance_inflation(deviations) / GROUPS)
    lean = skewness / (6 * math.sqrt(GROUPS))
    # Only the side that the skew lengthens is corrected. The other is left as Student has it.
    reach = max(STUDENT, -_unskew(-STUDENT, abs(lean)))
    below, above = (STUDENT, reach) if lean > 0 else (reach, STUDENT)
    return Interval(mean - below * error, mean + above * error)


def regroup(batches: Floats, groups: int) -> Floats:
    """The means of fewer, longer batches."""
    edges = np.arange(groups + 1) * len(batches) // groups
    means: Floats = np.add.reduceat(batches, edges[:-1]) / np.diff(edges)
    return means


def variance_inflation(values: Floats) -> float:
    """How many times larger the variance of their mean is than if they were independent."""
    correlation = min(max(neighbour_correlation(values), 0), _MAX_CORRELATION)
    return (1 + correlation) / (1 - correlation)


def neighbour_correlation(values: Floats) -> float:
    """The correlation of each value with the next."""
    deviations = values - values.mean()
    if not np.ptp(deviations):
        return 0.0
    deviations /= abs(deviations).max()
    return float(deviations[1:] @ deviations[:-1] / (deviations @ deviations))


def _unskew(point: float, lean: float) -> float:
    if lean < 1e-6:
        return point
    return (math.cbrt(1 + 6 * lean * (point - lean)) - 1) / (2 * lean)
