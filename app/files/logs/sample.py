"""The first rows of a table, which show what roles each column could play."""

from functools import cache

import numpy as np

from app.files.logs.headers import likelihood
from app.files.options import LABELS, LENGTHS, MOMENTS, Role
from app.files.tables.arrays import DAY, Floats
from app.files.tables.conventions import Conventions
from app.files.tables.dates import read_stamps
from app.files.tables.errors import LogError
from app.files.tables.headers import column_named, squash
from app.files.tables.kinds import CellKind, calendar_count, kind_of
from app.files.tables.lengths import read_numbers
from app.files.tables.table import Table

Settled = dict[Role, int | None]  # the column that a role must have, or None if it has none

_KINDS: dict[Role, set[CellKind]] = {
    **{
        role: {CellKind.MOMENT, CellKind.CLOCK, CellKind.NUMBER, CellKind.EMPTY} for role in MOMENTS
    },
    **{
        role: {CellKind.LENGTH, CellKind.CLOCK, CellKind.NUMBER, CellKind.EMPTY} for role in LENGTHS
    },
    "date": {CellKind.DATE, CellKind.MOMENT, CellKind.NUMBER},
    "nodes": {CellKind.NUMBER},
    **{role: set(CellKind) for role in LABELS},
}


class Sample:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.headers = table.headers
        self.columns = table.named(table.sample)
        self.kind = cache(lambda index: kind_of(self.columns[index]))

    def named(self, role: Role, name: str) -> int:
        if not self.suits(index := column_named(self.headers, name, role), role):
            raise LogError(f"{self.describe(index)}, so it cannot be the {role}. Name another.")
        return index

    def first_of(self, headers: str) -> int | None:
        """The column with the first of these headers, in any spelling or inside a webhook."""
        found = [
            index
            for wanted in map(squash, headers.split())
            for index, header in enumerate(self.headers)
            if squash(header.removeprefix("workflow_job.")) == wanted
        ]
        return min(found, key=lambda index: self.kind(index) is CellKind.EMPTY, default=None)

    def texts(self, index: int) -> set[str]:
        return set(self.columns[index].cells.to_pylist())

    def describe(self, index: int) -> str:
        return f"Column {self.columns[index].name} holds {self.kind(index).value}"

    def suits(self, index: int, role: Role) -> bool:
        if role in LENGTHS and self.kind(index) is CellKind.NUMBER:
            return calendar_count(self.values(index)) is None
        return self.kind(index) in _KINDS[role]

    def likeliest(self, role: Role, taken: dict[Role, int]) -> list[int]:
        """The free columns whose headers fit the role best, among those whose values fit it."""
        ranks = {
            index: (self.kind(index) is not CellKind.EMPTY, rank)
            for index, header in enumerate(self.headers)
            if index not in taken.values()
            and (rank := likelihood(header, role))
            and self.suits(index, role)
        }
        found = [index for index, rank in ranks.items() if rank == max(ranks.values())]
        if len(found) > 1 and self._say_the_same(found, role):
            return [min(found, key=lambda index: self.kind(index) is not CellKind.TEXT)]
        return found

    def values(self, index: int) -> Floats:
        """Numbers, or times of day, read roughly: they are only compared."""
        column = self.columns[index]
        if self.kind(index) is CellKind.NUMBER:
            commas = any("," in s.text[-3:] or ",0000" in s.text for s in column.spellings)
            return read_numbers(column, Conventions(decimal="comma" if commas else "point"))
        stamps = [read_stamps(column, order, packed=False).clock for order in ("dmy", "mdy")]
        return np.fmax(stamps[0], stamps[1])

    def moments(self, index: int) -> Floats:
        """The same, but with the days of the dates that have them."""
        if self.kind(index) is not CellKind.MOMENT:
            return self.values(index)
        column = self.columns[index]
        days = [read_stamps(column, order, packed=False).day for order in ("dmy", "mdy")]
        moments: Floats = np.fmin(days[0], days[1]) * DAY + self.values(index)
        return moments

    def _say_the_same(self, found: list[int], role: Role) -> bool:
        """Whether columns are copies, or for labels an id and a name of the same thing."""
        columns = [self.columns[index].cells.to_pylist() for index in found]
        if role not in LABELS:
            return all(cells == columns[0] for cells in columns)
        together = len(set(zip(*columns, strict=True)))
        return all(len(set(cells)) == together for cells in columns)
