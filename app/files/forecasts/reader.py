"""Reads a forecast, as a planner saved it, into periods that follow one another."""

from typing import NamedTuple

import numpy as np

from app.files.forecasts.table import ForecastTable, find_forecast
from app.files.forecasts.times import read_timetable
from app.files.options import ForecastOptions
from app.files.tables.arrays import Floats
from app.files.tables.column import Column
from app.files.tables.errors import LogError
from app.files.tables.lengths import NUMBER, given_unit, read_lengths, read_numbers
from app.present import log_warnings
from app.present import reading as wording
from app.schemas.notice import Notice
from solver import Period
from solver.fleet import MAX_SERVERS
from solver.plans import MAX_PERIODS

_FEW_SECONDS = 20  # A handle time below this, with no unit, is more likely to be in minutes.


class Forecast(NamedTuple):
    """The periods, what they are called, and what was assumed in reading them."""

    names: list[str]
    periods: list[Period]
    reading: list[str]
    notices: list[Notice]


def read_forecast(content: bytes, options: ForecastOptions) -> Forecast:
    """Each gap becomes one period with no jobs. Raises `LogError`."""
    table = find_forecast(content, options)
    notices: list[Notice] = []
    timetable = read_timetable(table, options, notices)
    jobs = _volumes(table)
    handle_times = _handle_times(table, notices)
    staffed, remarks = _staffed(table, jobs)
    names: list[str] = []
    periods: list[Period] = []
    for name, row, length in timetable.slots:
        names.append(name)
        people = None if staffed is None else 0 if row is None else int(staffed[row])
        if row is None or not jobs[row] > 0:
            periods.append(Period(0.0, length, None, people))
        else:
            periods.append(
                Period(float(jobs[row]), length, float(handle_times[row]) or None, people)
            )
    if len(periods) > MAX_PERIODS:
        raise LogError(f"With its gaps, it has over {MAX_PERIODS:,} periods. Plan a part of it.")
    if not any(period.jobs for period in periods):
        raise LogError(
            f"Column {table.columns['volume'].name} has no jobs. Name another with "
            "--column volume=NAME."
        )
    lengths = [length for _, row, length in timetable.slots if row is not None]
    reading = [wording.periods_read(len(jobs), lengths, timetable.source), *table.reading, *remarks]
    if gaps := len(periods) - len(jobs):
        reading.append(wording.gaps_filled(gaps))
    if (blank := np.isnan(jobs)).any():
        lines = table.columns["volume"].lines[blank].tolist()
        notices.append(log_warnings.blank_volumes(lines))
    return Forecast(names, periods, reading, notices)


def _volumes(table: ForecastTable) -> Floats:
    column = table.columns["volume"]
    jobs = read_numbers(column, table.conventions)
    _require(column, jobs, "a number of jobs")
    return jobs


def _handle_times(table: ForecastTable, notices: list[Notice]) -> Floats:
    """0 where there is none."""
    if (column := table.columns.get("handle_time")) is None:
        return np.zeros(len(table.columns["volume"]))
    seconds = read_lengths(column, table.conventions, notices)
    # A spreadsheet's mean over no calls is an error.
    seconds[column.matches("^#DIV/0!$")] = 0
    _require(column, seconds, "a length of time")
    seconds = np.nan_to_num(seconds)
    is_plain = all(NUMBER.fullmatch(spelling.text) for spelling in column.spellings)
    if is_plain and not given_unit(column, table.conventions) and 0 < seconds.max() < _FEW_SECONDS:
        raise LogError(
            f"{column.cite(int(seconds.argmax()))} may be seconds or minutes. Give --unit s or "
            "--unit min."
        )
    return seconds


def _staffed(table: ForecastTable, jobs: Floats) -> tuple[Floats | None, list[str]]:
    """Whole people. A blank is nobody, but only where there are no jobs."""
    if (column := table.columns.get("staffed")) is None:
        return None, []
    people = read_numbers(column, table.conventions)
    _require(column, np.where(people <= MAX_SERVERS, people, np.nan), "a number of people")
    if (missing := column.blank & (jobs > 0)).any():
        raise LogError(f"{column.cite(int(missing.argmax()))} is blank. Give a number, or 0.")
    people = np.nan_to_num(people)
    return np.floor(people + 0.5), [wording.staff_rounded(column.name)] * bool(np.any(people % 1))


def _require(column: Column, values: Floats, wanted: str) -> None:
    if (wrong := ~(values >= 0) & ~column.blank).any():
        raise LogError(f"{column.cite(int(wrong.argmax()))} is not {wanted}. Correct or clear it.")
