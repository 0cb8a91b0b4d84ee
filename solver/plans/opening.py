"""A forecast's opening hours, its clock, and the day to which each period belongs."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.jit import Floats, Ints
from solver.plans.problem import ROUNDING
from solver.plans.question import Period

DAY = 86_400  # The solver has no units, but days need one: seconds.

Mask = NDArray[np.bool_]

_LONGEST_LULL = 4  # periods with no jobs. That is a quiet spell at night, and more is a closing.
_HALF_HOUR = 1800  # Clocks change by one or two of these.
_ENOUGH_TO_TELL = 500  # periods, by which two places in a forecast are compared


class Opening:
    """A gap in the forecast is closed, unless it is `always_open`.

    A forecast of whole days is a ring. It is cut after its longest closing, or else at a quiet
    moment, so that the plan does not depend on where the user cut it. All here is in that order,
    which begins with the forecast's period `origin`. A ring that never closes `wraps`.
    """

    def __init__(self, forecast: Sequence[Period], always_open: bool = False) -> None:
        self._always_open = always_open
        self._lay_out(forecast, 0)
        days = (self.clock[-1] - self.clock[0]) / DAY
        is_ring = math.isclose(days, round(days)) and bool(self.jobs.any())
        if is_ring:
            self._lay_out(forecast, int(self.jobs.argmax()))  # so that no closing is cut in two
            self._lay_out(forecast, (self.origin + self._cut(round(days))) % len(forecast))
        self.wraps = is_ring and bool(self.is_open.all())
        self.day = self._days() * (not is_ring or round(days) > 1)

    def closing(self, periods: Ints) -> Floats:
        """For each of these open periods, when the next closing is."""
        ends = np.array([spell.stop for spell in _runs(self.is_open)], np.int64)
        return self.starts[ends[np.searchsorted(ends, periods, "right")]]

    def as_given(self, period: int) -> int:
        """Its index in the forecast."""
        return (int(period) + self.origin) % len(self.periods)

    def _lay_out(self, forecast: Sequence[Period], origin: int) -> None:
        self.origin, self.periods = origin, [*forecast[origin:], *forecast[:origin]]
        self.lengths = np.array([period.length for period in self.periods], float)
        self.jobs = np.array([period.jobs for period in self.periods], float)
        self.starts = np.append(0, self.lengths.cumsum())
        usual = self.lengths[self.jobs > 0].max(initial=0) * (1 + ROUNDING)
        self.is_open = np.ones(len(forecast), bool)
        for run in () if self._always_open else _runs(self.jobs == 0):
            lengths = self.lengths[run]
            self.is_open[run] = lengths.max() <= usual and lengths.sum() <= _LONGEST_LULL * usual
        clock = _clock(self.periods, self.starts)
        self._has_clock = clock is not None
        self.clock: Floats = self.starts if clock is None else clock

    def _cut(self, days: int) -> int:
        """Equal places are told apart by the periods that follow them."""
        if closings := _runs(~self.is_open):
            longest = max(self.lengths[each].sum() for each in closings) * (1 - ROUNDING)
            places = [each.stop for each in closings if self.lengths[each].sum() >= longest]
        elif days == 1:
            places = np.flatnonzero(self.jobs == self.jobs.min()).tolist()
        else:  # With no clock, the days begin as the forecast does.
            since = 0 if self._has_clock else self.starts[-self.origin - 1]
            dates = np.floor((self.clock[:-1] - since) / DAY + ROUNDING) % days
            places = np.flatnonzero(dates != np.roll(dates, 1)).tolist()
        rows = [(p.jobs, p.length, p.service_time or 0, p.clock or 0) for p in self.periods] * 2
        return min(places or [0], key=lambda n: rows[n : n + min(len(self.jobs), _ENOUGH_TO_TELL)])

    def _days(self) -> Ints:
        """A day starts after a night or, where the doors stay open for over a day, at midnight."""
        is_first, began = np.zeros(len(self.jobs), bool), -math.inf
        for spell in _runs(self.is_open):
            clock = self.clock[spell] * (1 + ROUNDING)
            # A closing for lunch ends early in the day.
            if clock[0] - began >= DAY / 2 and not (
                self._has_clock and clock[0] - clock[0] % DAY <= began
            ):
                is_first[spell.start], began = began > -math.inf, clock[0]
            if self.clock[spell.stop] - clock[0] > DAY * (1 + ROUNDING):
                dates = (clock - (0 if self._has_clock else self.clock[spell.start])) // DAY
                is_first[spell[1:]] = is_new = np.diff(np.maximum.accumulate(dates)) > 0
                began = clock[1:][is_new].max(initial=began)
        return is_first.cumsum()


def _clock(periods: Sequence[Period], starts: Floats) -> Floats | None:
    """The starts and the end, in local time since the first midnight, if the periods tell it."""
    shown = np.array([*(period.clock for period in periods), None], float)
    if not len(known := np.flatnonzero(~np.isnan(shown))):
        return None
    ahead = (shown - starts)[known]
    changes = (ahead - ahead[0] + DAY / 2) % DAY - DAY / 2
    changes = (changes / _HALF_HOUR).round() * _HALF_HOUR
    if np.ptp(changes) > 2 * _HALF_HOUR:  # Then these are not the times at which they start.
        return None
    latest = (np.searchsorted(known, np.arange(len(starts)), "right") - 1).clip(0)
    return np.asarray(starts + ahead[0] % DAY + changes[latest], float)


def _runs(flags: Mask) -> list[range]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))
