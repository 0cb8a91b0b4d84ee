"""The options for reading a log as they are written: a command's flags, and a route's parameters.

This imports nothing of ours, so that `--help` is quick. `options.py` checks their values.
"""

from typing import NamedTuple


class Flag(NamedTuple):
    field: str  # of the model that holds its value
    value: str
    help: str
    repeats: bool = False


READING_FLAGS = {
    "column": Flag(
        "columns",
        "ROLE=NAME",
        "the column for a role: arrival, start, end, wait, duration, server, type, date, "
        "outcome, queue, id, nodes or wrap_up; A+B adds up columns, #3 is the third, and with no "
        "NAME no column has it",
        repeats=True,
    ),
    "no-server": Flag(
        "no_server", "TEXT", "a text in the server column that means nobody", repeats=True
    ),
    "outcome": Flag(
        "outcomes",
        "STATUS=OUTCOME",
        "what a status means: served, gave_up, never_queued or unfinished",
        repeats=True,
    ),
    "queue": Flag(
        "queue",
        "NAME",
        "the one queue to read, or * for all; for CI, its labels with commas between",
    ),
    "only-server": Flag(
        "only_servers",
        "NAME",
        "read only the jobs of such servers, where NAME may have * and ?",
        repeats=True,
    ),
    "from": Flag("first_day", "DATE", "the first date to read, such as 2025-03-17"),
    "to": Flag("last_day", "DATE", "the last date to read"),
    "date-order": Flag("date_order", "dmy|mdy|ymd", "how to read a date such as 03/04/25"),
    "unit": Flag("unit", "ms|s|min|h|d", "the unit of plain numbers, if no header says"),
    "decimal": Flag("decimal", "point|comma", "the decimal mark"),
    "time-zone": Flag("time_zone", "ZONE", "the zone of the local clock, such as Europe/Paris"),
    "encoding": Flag("encoding", "NAME", "the encoding of a text file, such as cp1251"),
    "sheet": Flag("sheet", "NAME", "the sheet of a workbook"),
}

_HANDLE_TIME = Flag(
    "handle_time", "file|request", "whose mean handle time to go by, if they differ"
)
REPLAY_FLAGS = READING_FLAGS | {"handle-time": _HANDLE_TIME}

_FORECAST_ROLES = (
    "in a forecast, the roles are start, volume, date, end, length, handle_time, total_time, "
    "handled, queue and staffed"
)
_COLUMN, _OF_JOBS = READING_FLAGS["column"], {"no-server", "outcome", "only-server"}
FORECAST_FLAGS = {name: flag for name, flag in REPLAY_FLAGS.items() if name not in _OF_JOBS} | {
    "column": _COLUMN._replace(help=_FORECAST_ROLES),
    "period": Flag(
        "period", "MINUTES", "the length of a forecast's periods, if its rows do not say"
    ),
}
PLANNING_FLAGS = REPLAY_FLAGS | FORECAST_FLAGS
PLANNING_FLAGS["column"] = _COLUMN._replace(help=f"{_COLUMN.help}; {_FORECAST_ROLES}")
