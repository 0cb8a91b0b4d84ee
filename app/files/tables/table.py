"""What every format is reduced to: headers, a sample of rows, and a way to load whole columns.

Roles are chosen from the sample, so that the columns that play none are never loaded.
"""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from app.files.tables.arrays import Indices
from app.files.tables.column import Column
from app.files.tables.conventions import Conventions, Decimal
from app.files.tables.errors import check_rows
from app.files.tables.weekdays import order_by_weekdays

SAMPLE_ROWS = 1000
_BATCH_ROWS = 500


NumberedRows = Iterator[tuple[int, Sequence[object] | None]]  # by line, and None if malformed


class Cells(NamedTuple):
    """Some columns as text, each row's line, and the lines of rows that could not be split."""

    columns: list[Column]
    lines: Indices
    malformed: Indices


class Table(ABC):
    decimal: Decimal | None = "point"  # the mark to assume where its numbers leave a doubt
    misfit = "is malformed"  # what is wrong with the rows that have no cells

    def __init__(self, headers: list[str]) -> None:
        self.headers = headers
        self.sample = _collect(islice(self._rows(range(len(headers))), SAMPLE_ROWS), headers)

    @abstractmethod
    def _rows(self, columns: Sequence[int]) -> NumberedRows:
        """Go through the file, for the cells of some columns."""

    def load(self, columns: Sequence[int]) -> Cells:
        return _collect(self._rows(columns), [self.headers[index] for index in columns])

    def with_habits(self, conventions: Conventions, columns: list[Column]) -> Conventions:
        """With what the table as a whole suggests."""
        first = np.arange(min(len(columns[0]), SAMPLE_ROWS))
        order = order_by_weekdays([column.take(first) for column in columns])
        return conventions._replace(usual_decimal=self.decimal, usual_order=order)


def _collect(rows: NumberedRows, headers: list[str]) -> Cells:
    chunks: list[list[pa.StringArray]] = [[] for _ in headers]
    lines, malformed = array("q"), array("q")
    while batch := list(islice(rows, _BATCH_ROWS)):
        malformed.extend([line for line, row in batch if row is None])
        lines.extend([line for line, row in batch if row is not None])
        check_rows(len(lines) + len(malformed))
        columns = zip(*[row for _, row in batch if row is not None], strict=True)
        for chunk, cells in zip(chunks, columns, strict=False):
            chunk.append(_to_arrow(cells))
    numbers, joined = np.array(lines), []
    for header in headers:
        whole = pa.chunked_array(chunks.pop(0), pa.string()).combine_chunks()
        joined.append(Column(header, whole.fill_null(""), numbers))
    pa.default_memory_pool().release_unused()
    return Cells(joined, numbers, np.array(malformed))


def _to_arrow(cells: Sequence[object]) -> pa.StringArray:
    try:
        return pa.array(cells, pa.string())
    except (pa.ArrowException, UnicodeError):
        # JSON has values that are not text, and can spell half of a surrogate pair.
        return pa.array([_text(cell).encode(errors="replace") for cell in cells], pa.string())


def _text(value: object) -> str:
    if isinstance(value, list):  # such as a runner's labels
        return " ".join(item for item in value if isinstance(item, str))
    return "" if value is None or isinstance(value, dict) else str(value)
