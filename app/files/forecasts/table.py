"""Finds a forecast's table, and the rows that are periods."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from app.files.forecasts.roles import choose_columns, count_roles, is_known, made_up_header
from app.files.options import ForecastOptions, ForecastRole
from app.files.tables.arrays import Mask
from app.files.tables.column import Column
from app.files.tables.conventions import Conventions
from app.files.tables.delimited import delimited_table
from app.files.tables.errors import LogError, NoHeaderError, printable, quote, quote_all
from app.files.tables.table import Table
from app.files.tables.text import gunzip, to_utf8
from app.files.tables.workbook import is_workbook, read_sheets
from app.present import reading as wording
from solver.plans import MAX_PERIODS

_MAX_BYTES = 16 * 2**20  # 400 for each of the most periods
_MAX_ROWS = 2 * MAX_PERIODS  # with room for totals and blank rows
_LABEL_COLUMNS = 2  # A total is labelled on the left. Further on, the word may be in a remark.
_SHAPE = "Give a header, and then a row for each period with its start and its volume."

_TOTAL = (
    r"(?i)^\s*(\pL+ )?((sub-?)?tota(l|ls|le|al)|sum|summe|gesamt\pL*|average|avg|mean)\b[^:]*:?\s*$"
)


class ForecastTable(NamedTuple):
    """A column for each role that has one, with only the rows that are periods."""

    columns: dict[ForecastRole, Column]
    conventions: Conventions
    reading: list[str]


def find_forecast(content: bytes, options: ForecastOptions) -> ForecastTable:
    """In a text file, or in the only sheet of a workbook that has one."""
    content = gunzip(content)
    if not is_workbook(content):
        return _in_text(to_utf8(content, options.encoding)[0], options)
    found, errors = {}, []
    for name, text in read_sheets(content, options.sheet).items():
        try:
            found[name] = _in_text(text, options)
        except LogError as error:
            errors.append((len(text), f"Sheet {quote(name)}: {error}"))
    if len(found) > 1:
        raise LogError(f"The sheets {quote_all(list(found))} have forecasts. Give --sheet.")
    if not found:
        raise LogError(max(errors)[1] if errors else "No sheet is visible. Give --sheet.")
    return found.popitem()[1]


def _in_text(text: bytes, options: ForecastOptions) -> ForecastTable:
    if len(text) > _MAX_BYTES or text.count(b"\n") > _MAX_ROWS:
        raise LogError(
            f"A forecast has at most {MAX_PERIODS:,} periods and {_MAX_BYTES >> 20} MiB. Plan a "
            "part of it."
        )
    table, added = _split(text, options)
    cells = table.load(range(len(table.headers)))
    every = [
        Column(header, column, cells.lines - added)
        for header, column in zip(table.headers, cells.columns, strict=True)
    ]
    labels = [column.matches(_TOTAL) for column in every[:_LABEL_COLUMNS]]
    # A word in every row, such as a queue called Total, marks nothing.
    is_total = np.any([rows & ~rows.all() for rows in labels], axis=0)
    is_header = np.all([np.array(pc.equal(c.cells, c.header)) for c in every], axis=0)
    rows = np.flatnonzero(~is_total & ~is_header)
    if not len(rows):
        raise LogError(f"It has no periods. {_SHAPE}")
    columns, left_out = choose_columns([column.take(rows) for column in every], options)
    is_period = _is_period(columns)
    lines = columns["start"].lines[is_period]
    malformed = cells.malformed - added
    _check_malformed(text, malformed.tolist())
    headers = {str(role): printable(column.header, 100) for role, column in columns.items()}
    reading = [wording.columns_taken(headers)]
    if left_out:
        reading.append(wording.columns_left_out(left_out))
    if skipped := sorted({*every[0].lines.tolist(), *malformed.tolist()} - set(lines.tolist())):
        reading.append(wording.totals_skipped(skipped))
    kept = {role: column.take(np.flatnonzero(is_period)) for role, column in columns.items()}
    return ForecastTable(kept, table.with_habits(options.conventions(is_known)), reading)


def _split(text: bytes, options: ForecastOptions) -> tuple[Table, int]:
    """The table, and how many lines were put above it. Pasted rows often have no header."""
    first = text.lstrip().partition(b"\n")[0].decode()
    if not first:
        raise LogError(f"It is empty. {_SHAPE}")
    added = 0
    if re.search(r"\d:\d\d", first) and not re.search(r"(?i)[^\W\d]{4}|aht", first):
        separator = next((mark for mark in "\t;|," if mark in first), " ")
        width = len(first.split(None if separator == " " else separator))
        header = separator.join(made_up_header(width))
        text, added = f"{header}\n".encode() + text, 1
    try:
        return delimited_table(text, partial(count_roles, options=options)), added
    except NoHeaderError:
        raise LogError(f"It has no header that names two columns. {_SHAPE}") from None


def _is_period(columns: dict[ForecastRole, Column]) -> Mask:
    """Not a note, which has no volume, nor a total. A row with a mistyped start is a period."""
    start, volume = columns["start"], columns["volume"]
    is_period: Mask = ~start.blank & (~volume.blank | start.matches(r"^\W*\d"))
    is_period &= ~start.matches(_TOTAL)
    # Below the last start, any word is a total in some language.
    is_period &= np.logical_or.accumulate(start.matches(r"\d")[::-1])[::-1]
    if not is_period.any():
        raise LogError(f"It has no periods. {_SHAPE}")
    first, last = np.flatnonzero(is_period)[[0, -1]]
    if (unclear := (start.blank & volume.matches(r"^\W*\d"))[first:last]).any():
        raise LogError(
            f"{volume.cite(first + unclear.argmax())} has no start. Give it one, or begin its row "
            "with Total."
        )
    return is_period


def _check_malformed(text: bytes, numbers: list[int]) -> None:
    """A note need not fit the header, but a period or the date of those below it must."""
    lines = text.split(b"\n")
    for number in numbers:
        if re.match(rb"\W*(\w{2,9}\W+)?\d+[-:./]\d", lines[number - 1]):
            raise LogError(
                f"The row at line {number:,} does not fit the header. Give it a cell for each "
                "column, with quotes around any that holds the separator."
            )
