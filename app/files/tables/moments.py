"""Puts the columns of moments on one time line, in seconds since 1970."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from app.files.logs.log import DAY, Floats, Mask
from app.files.options import DateOrder, Decimal, ReadOptions, Role
from app.files.tables.clocks import days_by_order, did_not_happen, on_the_calendar
from app.files.tables.column import Column
from app.files.tables.dates import Stamps, find_order, read_stamps
from app.files.tables.errors import LogError
from app.files.tables.kinds import SPREADSHEET_DAYS, Kind, calendar_count, kind_of
from app.files.tables.lengths import given_unit, read_numbers
from app.files.tables.zones import complete_offsets
from app.present import log_warnings
from app.present.warnings import Notice

_LAST_DAY = 84_000  # the year 2199
_SERIAL_OF_1970 = 25_569  # spreadsheets count days from the end of 1899


class Moments(NamedTuple):
    seconds: dict[Role, Floats]  # NaN where not given
    never: dict[Role, Mask]  # where 0:00:00 stands for "did not happen"
    utc_offset: Floats


class MomentReader:
    """Reads the arrival, start and end together, since each says how to read the others."""

    def __init__(
        self, options: ReadOptions, decimal: Decimal | None, notices: list[Notice]
    ) -> None:
        self._options = options
        self._decimal = decimal
        self._notices = notices

    def read(self, columns: dict[Role, Column], dates: dict[Role, Column], served: Mask) -> Moments:
        """Read `columns`, which are in the order of events.

        `dates` has a date column under "date", or under the role of the clock that it belongs to.
        """
        order = self._order(columns.values(), dates.values())
        stamps = {role: self._stamps(column, order) for role, column in columns.items()}
        clocks = [role for role, column in columns.items() if kind_of(column) is Kind.CLOCK]
        _check_comparable(columns, stamps)
        for role in clocks:  # among clock times, one with a date is on another time line
            stamps[role].clock[~np.isnan(stamps[role].day) & (not dates)] = np.nan
        never = {role: did_not_happen(role, stamps, served) for role in clocks}
        for role, rows in never.items():
            stamps[role].clock[rows] = np.nan
        days = {role: self._days(column, order) for role, column in dates.items()}
        others = [stamp for role, stamp in stamps.items() if role not in clocks]
        if clocks and not days and all(np.isnan(stamp.day).all() for stamp in others):
            days["date"] = days_by_order(stamps[clocks[0]].clock)
            self._warn(log_warnings.no_dates(int(days["date"].max()) + 1))
        local = on_the_calendar(stamps, days, clocks)
        offsets = {role: stamp.offset for role, stamp in stamps.items()}
        complete_offsets(columns, local, offsets, self._options.time_zone)
        utc_offset = np.full(len(served), np.nan)
        for role in columns:
            local[role] -= offsets[role]
            np.copyto(
                utc_offset, offsets[role], where=np.isnan(utc_offset) & ~np.isnan(local[role])
            )
        return Moments(local, never, np.nan_to_num(utc_offset))

    def read_one(self, column: Column, date: Column | None) -> Stamps:
        """One column as it is written, with the days of `date` where it has none of its own."""
        order = self._order([column], [date] if date else [])
        stamps = self._stamps(column, order)
        if date:
            np.copyto(stamps.day, self._days(date, order), where=np.isnan(stamps.day))
        return stamps

    def _order(self, columns: Iterable[Column], dates: Iterable[Column]) -> DateOrder:
        return self._options.date_order or find_order(
            [(column, False) for column in columns]
            + [(column, True) for column in dates if not self._is_serial_date(column)]
        )

    def _stamps(self, column: Column, order: DateOrder) -> Stamps:
        if kind_of(column) is Kind.NUMBER:
            stamps = self._from_numbers(column, order)
        else:
            stamps = read_stamps(column, order, packed=False)
            stamps.clock[np.isnan(stamps.clock) & ~np.isnan(stamps.day)] = 0
        # Databases write 1900-01-01, 1970-01-01 or 9999-12-31 where they have no moment.
        earliest = 2 if np.sum(stamps.day > 365) > np.sum(stamps.day >= 0) / 10 else 0
        stamps.clock[(stamps.day < earliest) | (stamps.day > _LAST_DAY)] = np.nan
        return stamps

    def _from_numbers(self, column: Column, order: DateOrder) -> Stamps:
        values = read_numbers(column, self._options, self._decimal)
        nothing = np.full(len(column), np.nan)
        unit, count = given_unit(column, self._options), calendar_count(values)
        if count == "packed":
            return read_stamps(column, order, packed=True)
        if count == "spreadsheet" and unit is None:
            self._warn(log_warnings.TIMES_AS_DAYS)
            day, clock = np.divmod(np.round((values - _SERIAL_OF_1970) * DAY, 3), DAY)
            return Stamps(day, clock, nothing)
        if isinstance(count, float):
            day, clock = np.divmod(values / count, DAY)
            return Stamps(day, clock, np.zeros(len(column)))
        if unit is None and np.any(values > 0):
            self._warn(log_warnings.TIMES_AS_SECONDS)
        seconds = values * (unit or 1)
        seconds[np.abs(seconds) > _LAST_DAY * DAY] = np.nan
        return Stamps(nothing, seconds, nothing.copy())

    def _is_serial_date(self, column: Column) -> bool:
        """Five digits are a spreadsheet's day, or else YYMMDD that has lost its leading zero."""
        if self._options.date_order or kind_of(column) is not Kind.NUMBER:
            return False
        values = read_numbers(column, self._options, self._decimal)
        first, last = SPREADSHEET_DAYS
        return bool(np.sum((values > first) & (values < last)) > len(values) / 2)

    def _days(self, column: Column, order: DateOrder) -> Floats:
        if self._is_serial_date(column):
            self._warn(log_warnings.dates_as_days(column.name))
            days = read_numbers(column, self._options, self._decimal) // 1 - _SERIAL_OF_1970
        else:
            days = read_stamps(column, order, packed=True).day
        if np.isnan(days).all() and kind_of(column) is Kind.NUMBER:  # day 1, day 2 and so on
            days = read_numbers(column, self._options, self._decimal)
            days[days > 10_000] = np.nan
        return np.where((days >= 0) & (days <= _LAST_DAY), days, np.nan)

    def _warn(self, notice: Notice) -> None:
        if notice not in self._notices:
            self._notices.append(notice)


def _check_comparable(columns: dict[Role, Column], stamps: dict[Role, Stamps]) -> None:
    """Refuse a "completion time" of 95 beside a start on the calendar."""
    given = [role for role in columns if np.any(stamps[role].clock > 0)]
    counts = [
        role
        for role in given
        if kind_of(columns[role]) is Kind.NUMBER and np.isnan(stamps[role].day).all()
    ]
    if counts and (others := [role for role in given if role not in counts]):
        raise LogError(
            f"Column {columns[counts[0]].name} was taken for the {counts[0]}, but holds small "
            f"numbers where {columns[others[0]].name} holds moments. If they are lengths, give "
            "it another role with --column wait=NAME or --column duration=NAME."
        )
