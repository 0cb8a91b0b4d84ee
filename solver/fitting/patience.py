"""How long jobs will wait.

A job that was served would have waited at least as long as it did. For an exponential patience, the
likeliest mean is therefore all the waiting, by every job, over the number that gave up.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.fitting.history import Z95, History
from solver.jit import Floats, Ints


class Patience(NamedTuple):
    """The mean patience, with 95% limits."""

    mean: float
    low: float
    high: float

    def of_each_job(self, history: History, jobs: Ints, random: np.random.Generator) -> Floats:
        """The logged wait of a job that gave up. Any other had some patience left, drawn here."""
        to_spare = random.exponential(self.mean, len(jobs))
        return history.wait[jobs] + np.where(history.server[jobs] >= 0, to_spare, 0)


def fit_patience(wait: Floats, gave_up: int) -> Patience | None:
    """None if no job gave up after waiting."""
    if not gave_up or not wait.any():
        return None
    mean, factor = float(wait.sum() / gave_up), math.exp(Z95 / math.sqrt(gave_up))
    return Patience(mean, mean / factor, mean * factor)


def fill_in_waits(arrival: Floats, start: Floats, wait: Floats) -> Floats:
    """Where a log does not say when a job gave up, take half the time until its turn came."""
    turn = np.fmin.accumulate(start[::-1])[::-1]
    return np.where(np.isnan(wait), np.nan_to_num(turn - arrival) / 2, wait)
