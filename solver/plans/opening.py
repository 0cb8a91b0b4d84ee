"""A forecast's opening hours, and the day to which each period belongs."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.jit import Floats, Ints
from solver.plans.problem import ROUNDING, Period

DAY = 86_400  # The solver has no units, but days need one: seconds.

_LONGEST_LULL = 4  # periods with no jobs. That is a quiet spell at night, and more is a closing.


class Opening:
    """A gap in the forecast is closed. With none, a forecast of whole days wraps round its end."""

    def __init__(self, forecast: Sequence[Period]) -> None:
        self.periods = forecast
        self.lengths = np.array([period.length for period in forecast], float)
        self.jobs = np.array([period.jobs for period in forecast], float)
        self.starts = np.append(0, self.lengths.cumsum())
        usual = self.lengths[self.jobs > 0].max(initial=0) * (1 + ROUNDING)
        self.is_open = np.ones(len(forecast), bool)
        for run in _runs(self.jobs == 0):
            lengths = self.lengths[run]
            self.is_open[run] = lengths.max() <= usual and lengths.sum() <= _LONGEST_LULL * usual
        days = self.starts[-1] / DAY
        self.wraps = bool(self.is_open.all()) and math.isclose(days, round(days))
        self.day = self._days()

    def closing(self, periods: Ints) -> Floats:
        """For each of these open periods, when the next closing is."""
        ends = np.array([spell.stop for spell in _runs(self.is_open)], np.int64)
        return self.starts[ends[np.searchsorted(ends, periods, "right")]]

    def _days(self) -> Ints:
        """A day starts after a night, or else a day after the last one started."""
        is_first, began = np.zeros(len(self.jobs), bool), self.starts[self.is_open.argmax()]
        for index in np.flatnonzero(self.is_open)[1:]:
            since = self.starts[index] - began
            # A closing for lunch ends early in the day.
            if since >= DAY * (1 - ROUNDING if self.is_open[index - 1] else 1 / 2):
                is_first[index], began = True, self.starts[index]
        return is_first.cumsum()


def _runs(flags: NDArray[np.bool_]) -> list[range]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(itertools.starmap(range, zip(edges[::2], edges[1::2], strict=True)))
