"""JSON and JSON Lines. Records are decoded one at a time, so memory does not grow with them."""

import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from app.files.tables.errors import MAX_COLUMNS, MAX_ROW_BYTES, MAX_ROWS, LogError, past_limit
from app.files.tables.table import SAMPLE_ROWS, Cells, Table, collect
from app.files.tables.text import blocks_of_lines

_Records = Iterator[tuple[int, Any]]  # each with its line
_Path = tuple[str, ...]

_MAX_DEPTH = 3
_MAX_LISTS = 5
_MAX_WHOLE_BYTES = 8 * 2**20
_BEGINNING = re.compile(rb'(?:\s++|```\w*|//[^\n]*)*+(?=\{\s*["}]|\[\s*[\[{\]])')
_ONE_PER_LINE = re.compile(rb"^[ \t]*\{[^\n]*\}[ \t]*\n\s*\{", re.MULTILINE)
_LIST_OF_RECORDS = re.compile(rb"\[\s*(?=\{)")
# A client that fetches page after page prints their lists, or the objects around them, in a row.
_NEXT_PAGE = re.compile(r"\](?:\s*+|[^\[\]{}]*+\}\s*+\{[^\[\]{}]*+)\[")
_PAGE = re.compile(rb'\{[^\[\]{}]{0,200}"total_count"')
_GAP = re.compile(r"[\s,]*")
# Numbers stay text, as in every other format.
_decode = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, strict=False
).raw_decode


def is_json(text: bytes) -> bool:
    return _BEGINNING.match(text) is not None


def json_tables(text: bytes) -> Iterator[Table]:
    """The tables that the text may hold, the likeliest first."""
    beginning = _BEGINNING.match(text)
    start = beginning.end() if beginning else 0
    is_object = text.startswith(b"{", start)
    is_paged = _PAGE.match(text, start)
    if is_object and not is_paged and _ONE_PER_LINE.search(text, 0, start + MAX_ROW_BYTES):
        yield _table(partial(_lines, text))
        return
    for match in islice(_LIST_OF_RECORDS.finditer(text, start), _MAX_LISTS):
        yield _table(partial(_sequence, text, match.end(), "]"))
    if len(text) <= _MAX_WHOLE_BYTES:
        yield _table(partial(_reshaped, text, start))
    if is_object:
        yield _table(partial(_sequence, text, start, ""))


def _lines(text: bytes) -> _Records:
    """JSON Lines, where a broken line spoils only itself."""
    if text.count(b"\n") > MAX_ROWS:
        raise past_limit(MAX_ROWS, "rows")
    lines = (line for block in blocks_of_lines(text) for line in io.StringIO(block))
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("```"):
            try:
                record, end = _decode(line)
            except (ValueError, RecursionError):
                record, end = None, 0
            yield number, record if line[end:] in {"", ","} else None


def _sequence(text: bytes, start: int, closer: str) -> _Records:
    """The values from `start` up to the closer, read through a sliding window."""
    file = io.BytesIO(text)
    file.seek(start)
    source = io.TextIOWrapper(file, "utf-8")
    line = text.count(b"\n", 0, start) + 1
    window, position, counted, more = "", 0, 0, "yes"
    while True:
        if more and len(window) - position < MAX_ROW_BYTES:
            more = source.read(MAX_ROW_BYTES)
            window, position, counted = window[counted:] + more, position - counted, 0
        position = _GAP.match(window, position).end()  # type: ignore[union-attr]
        line += window.count("\n", counted, position)
        counted = position
        if position == len(window) and more:
            continue
        if window[position : position + 1] == closer:
            if not (page := _NEXT_PAGE.match(window, position)):
                return
            position = page.end()
            continue
        try:
            record, position = _decode(window, position)
        except (ValueError, RecursionError):
            raise LogError(
                f"The record at line {line:,} is not valid JSON, is cut short or is longer than "
                "1 MiB. Mend or remove it."
            ) from None
        yield line, record


def _reshaped(text: bytes, start: int) -> _Records:
    """Records from the other shapes that data frames are saved in, numbered for want of lines."""
    try:
        document, _ = _decode(text[start:].decode())
    except (ValueError, RecursionError):
        raise LogError(
            "The log begins like JSON, but is not valid JSON. Export it again."
        ) from None
    match document:
        case {"columns": [*names], "data": [*rows]} | [[*names], *rows]:
            for number, row in enumerate(rows, 1):
                fits = isinstance(row, list) and len(row) == len(names)
                yield number, dict(zip(map(str, names), row, strict=True)) if fits else None
        case dict() if 0 < len(document) <= MAX_COLUMNS and _is_by_column(document):
            columns = [c.values() if isinstance(c, dict) else c for c in document.values()]
            for number, row in enumerate(zip(*columns, strict=True), 1):
                yield number, dict(zip(document, row, strict=True))
        case dict():
            yield from enumerate(document.values(), 1)


def _is_by_column(document: dict[str, Any]) -> bool:
    first, *others = document.values()
    if isinstance(first, list):
        return all(isinstance(other, list) and len(other) == len(first) for other in others)
    return (
        isinstance(first, dict)
        and len(first) > len(document)
        and all(isinstance(other, dict) and list(other) == list(first) for other in others)
    )


def _table(records: Callable[[], _Records]) -> Table:
    found: dict[_Path, None] = {}
    for _, record in islice(records(), SAMPLE_ROWS):
        if isinstance(record, dict):
            found.update(dict.fromkeys(_paths(record)))
        if len(found) > MAX_COLUMNS:
            raise past_limit(MAX_COLUMNS, "columns")
    # A null where other records have an object is no column of its own.
    parents = {path[:depth] for path in found for depth in range(1, len(path))}
    paths = [path for path in found if path not in parents]

    def load(columns: Sequence[int], most: int | None = None) -> Cells:
        wanted = [paths[index] for index in columns]
        keys = [path[0] for path in wanted]
        is_flat = all(len(path) == 1 for path in wanted)

        def cells(record: Any) -> list[object] | None:
            if not isinstance(record, dict):
                return None
            return [*map(record.get, keys)] if is_flat else [_at(record, p) for p in wanted]

        rows = ((line, cells(record)) for line, record in islice(records(), most))
        return collect(rows, len(wanted))

    sample = load(range(len(paths)), SAMPLE_ROWS)
    return Table([".".join(path) for path in paths], sample, load, "point")


def _paths(record: dict[str, Any], parent: _Path = ()) -> Iterator[_Path]:
    for key, value in record.items():
        if isinstance(value, dict) and len(parent) < _MAX_DEPTH:
            yield from _paths(value, (*parent, key))
        else:
            yield (*parent, key)


def _at(record: Any, path: _Path) -> object:
    for key in path:
        record = record.get(key) if isinstance(record, dict) else None
    return record
