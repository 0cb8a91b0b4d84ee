"""When each row of a forecast begins: by its date, by its day's name, or by the order of rows."""

from typing import NamedTuple

import numpy as np

from app.files.forecasts.clocks import MINUTE, from_numbers
from app.files.forecasts.table import ForecastTable
from app.files.options import FIRST_REAL_DAY, ForecastOptions
from app.files.tables.arrays import DAY, HOUR, Codes, Floats
from app.files.tables.column import Column
from app.files.tables.errors import LogError, printable
from app.files.tables.kinds import CellKind, kind_of
from app.files.tables.moments import MomentReader
from app.present import log_warnings
from app.schemas.notice import Notice

_MAX_LABEL = 20  # for a day that is named, not dated


class Starts(NamedTuple):
    """Seconds on the local clock and in UTC, and the names of days that have no dates."""

    local: Floats
    moments: Floats
    labels: list[str] | None
    is_dated: bool
    has_days: bool

    def name(self, row: int, after: float = 0) -> str:
        days, seconds = divmod(int(self.local[row] + after), DAY)
        time = f"{seconds // HOUR:02}:{seconds % HOUR // MINUTE:02}"
        if self.labels:
            return f"{printable(self.labels[row], _MAX_LABEL)} {time}"
        if self.is_dated and days > FIRST_REAL_DAY:
            return f"{np.datetime64(days, 'D')} {time}"
        return f"day {days + (not self.is_dated)} {time}" if self.has_days else time


def read_starts(
    table: ForecastTable, queue: Codes, options: ForecastOptions, notices: list[Notice]
) -> Starts:
    """The rows may be in any order, unless only their order tells the days apart."""
    column, date = from_numbers(table.columns["start"], options), table.columns.get("date")
    date = date.filled_down() if date and not date.blank.all() else None
    is_named = date and kind_of(date) is CellKind.TEXT
    labels = [label.strip() for label in date.cells.to_pylist()] if date and is_named else None
    reader = MomentReader(table.conventions, notices)
    day, clock, offset = reader.read_one(column, None if labels else date)
    column.require(~np.isnan(clock), "a time of day")
    clock = np.round(clock)
    is_dated = not np.isnan(day).all() or bool(date and not labels)
    repeats = len(np.unique(queue * DAY + clock % DAY)) < len(clock)
    if is_dated:
        (date or column).require(~np.isnan(day), "a date")
    else:
        day = np.zeros(len(clock))
        for rows in np.split(np.argsort(queue, kind="stable"), np.cumsum(np.bincount(queue))[:-1]):
            own = [labels[row] for row in rows] if labels else None
            day[rows] = _days_by_order(column.take(rows), clock[rows], own)
        # Here a time that comes again is no new day, but another figure or a mistake.
        if labels and (table.is_grid or queue.any()):
            day = _numbered(labels)
        elif table.is_grid and repeats:
            day[:] = 0
        elif repeats and not labels:
            notices.append(log_warnings.no_dates(int((day + clock // DAY).max()) + 1))
    local = day * DAY + clock
    return Starts(local, local - np.nan_to_num(offset), labels, is_dated, repeats)


def _numbered(labels: list[str]) -> Floats:
    days = {label: day for day, label in enumerate(dict.fromkeys(labels))}
    return np.array([days[label] for label in labels], float)


def _days_by_order(column: Column, clock: Floats, labels: list[str] | None) -> Floats:
    """A day begins where its name changes, or where the clock goes back."""
    steps = np.diff(clock)
    days = _numbered(labels or [""] * len(clock))
    changes = np.diff(days) != 0
    if changes.sum() > len(changes) / 2 and not (steps < 0).any():  # sorted by time, then by day
        return days
    back = (steps < 0) & ~changes
    noon = back & np.isin(clock[:-1] // HOUR, (11, 12)) & np.isin(clock[1:] // HOUR, (1, 2))
    if noon.any() and clock.max() < 13 * HOUR:
        raise LogError(f"{column.cite(noon.argmax() + 1)} needs am or pm, or a 24-hour clock.")
    is_one_night = back.sum() == 1 and clock[-1] < clock[0] and steps.min() < -DAY / 2
    if not labels and len(set(clock.tolist())) == len(clock) and not is_one_night:
        return np.zeros(len(clock))  # one day, in any order
    return np.append(0.0, np.cumsum(changes | back))
