"""Tells a file's format from its bytes, and finds the table in it that is a log."""

from collections.abc import Iterable

from app.logs.delimited import delimited_table
from app.logs.errors import LogError, quote, quote_all
from app.logs.options import ReadOptions
from app.logs.records import is_json, json_tables
from app.logs.roles import Roles, choose_roles
from app.logs.table import Table
from app.logs.text import gunzip, to_utf8
from app.logs.workbook import is_workbook, read_sheets


def find_table(content: bytes, options: ReadOptions) -> tuple[Table, Roles, bool]:
    """The table with the log, its roles, and whether its encoding is a guess."""
    content = gunzip(content)
    if is_workbook(content):
        return *_find_sheet(content, options), False
    text, guessed = to_utf8(content, options.encoding)
    if not text or text.isspace():
        raise LogError("The log is empty.")
    tables = json_tables(text) if is_json(text) else [delimited_table(text, options)]
    try:
        return *_first_with_roles(tables, options), guessed
    except LogError as error:
        if guessed and not str(error).isascii():
            raise LogError(f"{error} If the headers look wrong, give --encoding.") from None
        raise


def _first_with_roles(tables: Iterable[Table], options: ReadOptions) -> tuple[Table, Roles]:
    errors = []
    try:
        for table in tables:
            if table.sample.lines.size:
                try:
                    return table, choose_roles(table, options)
                except LogError as error:
                    errors.append(error)
            elif table.sample.malformed.size and table.headers:
                line = table.sample.malformed[0]
                errors.append(LogError(f"The rows do not fit the header, as at line {line:,}."))
    except LogError as error:
        errors.append(error)
    raise errors[0] if errors else LogError("The log has no rows.")


def _find_sheet(content: bytes, options: ReadOptions) -> tuple[Table, Roles]:
    sheets = read_sheets(content, options.sheet)
    found, errors = {}, {}
    for name, text in sheets.items():
        try:
            found[name] = _first_with_roles([delimited_table(text, options, ",")], options)
        except LogError as error:
            errors[name] = error
    if len(found) > 1:
        raise LogError(
            f"More than one sheet has a log: {quote_all(list(found))}. Choose one with --sheet."
        )
    if found:
        return found.popitem()[1]
    if not sheets:
        raise LogError("The workbook has no visible sheet. Name a hidden one with --sheet.")
    largest = max(sheets, key=lambda name: len(sheets[name]))
    raise LogError(f"Sheet {quote(largest)}: {errors[largest]}")
