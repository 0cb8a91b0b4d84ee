"""When a forecast's periods begin, how long they last, and where there are gaps between them."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from app.files.forecasts.table import ForecastTable
from app.files.options import ForecastOptions
from app.files.tables.arrays import DAY, HOUR, Floats, Indices, Mask
from app.files.tables.column import Column
from app.files.tables.conventions import Conventions, Unit
from app.files.tables.errors import LogError, printable
from app.files.tables.kinds import CellKind, kind_of
from app.files.tables.lengths import read_lengths, read_numbers
from app.files.tables.moments import MomentReader
from app.present import log_warnings
from app.schemas.notice import Notice

_MINUTE = 60
_RUN = 3  # So many equal gaps in a row are more likely to be longer periods.
_MAX_LABEL = 20  # for a day that is named, not dated
_NUMBERED_DAYS = 1000  # Days up to this were written as day 1, day 2 and so on.
_HOURS = "hour|time|start|stunde|zeit|heure|ora|uur"  # in the header of starts such as 9
_GIVE_LENGTH = "Add a column with the end of each, or give their one length with --period MINUTES."


class Slot(NamedTuple):
    """A period, or a gap, which has no row."""

    name: str
    row: int | None
    length: float


class Timetable(NamedTuple):
    """The slots in order of time, and where their lengths came from."""

    slots: list[Slot]
    source: str


def read_timetable(
    table: ForecastTable, options: ForecastOptions, notices: list[Notice]
) -> Timetable:
    """The rows may be in any order, unless only their order tells the days apart."""
    column, date = _as_written(table.columns["start"], options), table.columns.get("date")
    date = _filled_down(date) if date and not date.blank.all() else None
    labels = date.cells.to_pylist() if date and kind_of(date) is CellKind.TEXT else None
    reader = MomentReader(table.conventions, notices)
    day, clock, offset = reader.read_one(column, None if labels else date)
    _require(column, ~np.isnan(clock), "a time of day")
    clock = np.round(clock)
    is_dated = not np.isnan(day).all() or bool(date and not labels)
    if is_dated:
        _require(date or column, ~np.isnan(day), "a date")
    else:
        day = _days_by_order(column, clock, labels)
        if not labels and len(set(clock.tolist())) < len(clock):
            notices.append(log_warnings.no_dates(int(day.max()) + 1))
    local = day * DAY + clock
    moments = local - np.nan_to_num(offset)
    order = np.argsort(moments, kind="stable")
    steps = np.diff(moments[order])
    if not steps.all():
        first, second = order[steps.argmin() :][:2]
        raise LogError(
            f"{column.cite(second)} is the same period as line {column.lines[first]:,}. Add their "
            "volumes up, or keep the rows of one queue."
        )
    lengths, source = _lengths(table, options, reader, clock[order], steps, order)
    gaps = np.append(steps, lengths[-1]) - lengths
    if (gaps < 0).any():
        raise LogError(
            f"{column.cite(order[gaps.argmin() + 1])} begins before the period above it ends. "
            "Check the lengths."
        )
    repeats = len(set(clock.tolist())) < len(clock)

    def name(row: int, after: float = 0) -> str:
        days, seconds = divmod(int(local[row] + after), DAY)
        time = f"{seconds // HOUR:02}:{seconds % HOUR // _MINUTE:02}"
        if labels:
            return f"{printable(labels[row].strip(), _MAX_LABEL)} {time}"
        if is_dated and days > _NUMBERED_DAYS:
            return f"{np.datetime64(days, 'D')} {time}"
        return f"day {days + (not is_dated)} {time}" if repeats else time

    slots = []
    for row, length, gap in zip(order.tolist(), lengths.tolist(), gaps.tolist(), strict=True):
        slots.append(Slot(name(row), row, length))
        if gap:
            slots.append(Slot(name(row, length), None, gap))
    return Timetable(slots, source)


def _as_written(column: Column, options: ForecastOptions) -> Column:
    """Starts that are small numbers, as clock times: 9, 930, 9.30 or a spreadsheet's 0.375."""
    if kind_of(column) is not CellKind.NUMBER:
        return column
    values = read_numbers(column, Conventions(decimal=options.decimal, usual_decimal="point"))
    _require(column, values >= 0, "a time of day")
    is_whole, most = not np.any(values % 1), values.max()
    if is_whole and most > 2400:
        return column
    if is_whole and most < 100 and not re.search(_HOURS, column.header, re.IGNORECASE):
        if not options.period:
            raise LogError(
                f"{column.cite(0)} may be an hour or a period's number. Give the length of a "
                "period with --period MINUTES."
            )
        minutes = (values - values.min() * (options.period != 60)) * options.period
    elif is_whole:
        minutes = 60 * values if most <= 24 else values // 100 * 60 + values % 100
        _require(column, (most <= 24) | ((values % 100 < 60) & (most >= 100)), "a time of day")
    elif most <= 1:
        minutes = values * DAY / _MINUTE
    elif most <= 24:
        hundredths = np.round(values % 1 * 100)
        is_decimal = np.all(hundredths % 25 == 0)
        minutes = 60 * values if is_decimal else values // 1 * 60 + hundredths
    else:
        return column
    cells = [f"{each // 60:02}:{each % 60:02}" for each in np.round(minutes).astype(int).tolist()]
    return Column(column.header, pa.array(cells), column.lines)


def _filled_down(column: Column) -> Column:
    """Merged cells leave the date on only the first row of each day."""
    rows = np.maximum.accumulate(np.where(column.blank, 0, np.arange(len(column))))
    return column.take(rows)


def _days_by_order(column: Column, clock: Floats, labels: list[str] | None) -> Floats:
    """A day begins where its name changes, or where the clock goes back."""
    steps = np.diff(clock)
    if labels:
        days = {label: day for day, label in enumerate(dict.fromkeys(labels))}
        changes = np.diff([days[label] for label in labels]) != 0
        is_sorted_by_time = changes.sum() > len(changes) / 2 and not (steps < 0).any()
        if is_sorted_by_time:
            return np.array([days[label] for label in labels], float)
    else:
        changes = np.zeros(len(steps), np.bool_)
    back = (steps < 0) & ~changes
    if (
        noon := back
        & np.isin(clock[:-1] // HOUR, (11, 12))
        & np.isin(clock[1:] // HOUR, (1, 2))
        & (clock.max() < 13 * HOUR)
    ).any():
        raise LogError(f"{column.cite(noon.argmax() + 1)} needs am or pm, or a 24-hour clock.")
    is_one_night = back.sum() == 1 and clock[-1] < clock[0] and steps.min() < -DAY / 2
    if not labels and len(set(clock.tolist())) == len(clock) and not is_one_night:
        return np.zeros(len(clock))  # one day, in any order
    return np.append(0.0, np.cumsum(changes | back))


def _lengths(
    table: ForecastTable,
    options: ForecastOptions,
    reader: MomentReader,
    clock: Floats,
    steps: Floats,
    order: Indices,
) -> tuple[Floats, str]:
    if options.period:
        return np.full(len(order), float(options.period * _MINUTE)), "as --period says"
    if length := table.columns.get("length"):
        # Whatever unit the handle times have, a bare 30 here is minutes, and 0:30 half an hour.
        unit: Unit = "h" if length.matches(":").any() else "min"
        given = read_lengths(length, table.conventions._replace(unit=unit), [])
        _require(length, given >= 1, "a length of time")
        return np.round(given[order]), f"as column {length.name} says"
    if end := table.columns.get("end"):
        ends = reader.read_one(end, None).clock
        _require(end, ~np.isnan(ends), "a time of day")
        seconds = (np.round(ends[order]) - clock) % DAY
        seconds[seconds == 0] = DAY
        # A period may be written as 09:00 to 09:29, or to 09:29:59.
        seconds = np.ceil(seconds / _MINUTE) * _MINUTE
        return seconds + _MINUTE * (seconds // _MINUTE % 5 == 4), "from their starts and ends"
    column = table.columns["start"]
    if not len(steps):
        raise LogError("One row does not show how long its period is. Give --period MINUTES.")
    step = steps.min()
    longer = np.where((steps > step) & (steps < DAY / 2), steps, np.nan)
    runs = ~np.isnan(longer)
    for shift in range(1, _RUN):
        runs &= longer == np.append(longer[shift:], [np.nan] * shift)[: len(longer)]
    if (odd := runs | (steps % step > 0)).any():
        raise LogError(
            f"The periods differ in length, as from {column.cite(order[odd.argmax()])}. "
            f"{_GIVE_LENGTH}"
        )
    return np.full(len(order), step), "which is the shortest step between their starts"


def _require(column: Column, is_read: Mask, wanted: str) -> None:
    if not is_read.all():
        raise LogError(f"{column.cite(int(is_read.argmin()))} is not {wanted}. Correct it.")
