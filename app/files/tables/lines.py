"""Logs with no header, whose lines a pattern splits into cells."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from app.files.tables.errors import MAX_ROWS, past_limit
from app.files.tables.table import SAMPLE_ROWS, Cells, Table, collect
from app.files.tables.text import blocks_of_lines

TOP_BYTES = 2**18  # A system's log shows what it is within its first thousand lines or so.


def lines_table(text: bytes, headers: list[str], pattern: str, start: int = 0) -> Table | None:
    """`pattern` has a group for each header. A line that does not match it is malformed."""
    line_pattern = re.compile(pattern)
    if line_pattern.groups != len(headers):
        return None
    if text.count(b"\n") > MAX_ROWS:
        raise past_limit(MAX_ROWS, "rows")

    def rows() -> Iterator[tuple[int, Sequence[str] | None]]:
        lines = (
            line
            for block in blocks_of_lines(text, start)
            for line in block.replace("\u00a0", " ").removesuffix("\n").split("\n")
        )
        for number, line in enumerate(lines, text.count(b"\n", 0, start) + 1):
            if line and not line.isspace():
                match = line_pattern.match(line)
                yield number, match.groups() if match else None

    def load(columns: Sequence[int]) -> Cells:
        cells = collect(rows(), len(headers))
        return cells._replace(columns=[cells.columns[index] for index in columns])

    return Table(headers, collect(islice(rows(), SAMPLE_ROWS), len(headers)), load, "point")
