"""What a column holds, judged by its values."""

from collections import Counter
from enum import Enum
from typing import Literal

import numpy as np

from app.files.tables.arrays import Floats
from app.files.tables.column import Column, Spelling
from app.files.tables.dates import has_clock, has_date, match_stamp
from app.files.tables.lengths import NUMBER, STOPWATCH, WITH_UNITS

SPREADSHEET_DAYS = (36_000, 55_000)  # 1998 to 2050
_EPOCH_SECONDS = (3e8, 4e9)  # 1979 to 2096


class CellKind(Enum):
    """The value is the kind's name in a message."""

    MOMENT = "dates with times"
    DATE = "dates without times"
    CLOCK = "clock times"  # or lengths, which are spelled alike
    LENGTH = "lengths of time"
    NUMBER = "numbers"
    TEXT = "text that is not a time in any known spelling"
    EMPTY = "nothing"


def kind_of(column: Column) -> CellKind:
    """The kind of most cells. Stray text does not outvote times, whose rows are worth reading."""
    votes: Counter[CellKind] = Counter()
    for spelling in column.spellings[:200]:
        votes[_kind(spelling)] += len(spelling.rows)
    if votes[CellKind.MOMENT]:  # some programs leave out the time at midnight
        votes[CellKind.MOMENT] += votes.pop(CellKind.DATE, 0)
    del votes[CellKind.TEXT]
    filled = np.count_nonzero(~column.blank)
    if votes.total() <= filled / 4:
        return CellKind.TEXT if filled else CellKind.EMPTY
    return votes.most_common(1)[0][0]


def calendar_count(values: Floats) -> Literal["packed", "spreadsheet"] | float | None:
    """How numbers name moments, if they do: as 20250317090507, in days, or in ticks since 1970.

    For ticks, the answer is how many make a second. Unlike lengths, moments lie close together.
    """
    if not np.any(values > 0):
        return None
    low, high = np.quantile(values[values > 0], [0.1, 0.9], method="nearest")
    if low > 1.97e13 and high < 2.2e13:
        return "packed"
    for ticks in (1.0, 1e3, 1e6, 1e9):
        if _EPOCH_SECONDS[0] < low / ticks < _EPOCH_SECONDS[1] and high < 1.3 * low:
            return ticks
    first, last = SPREADSHEET_DAYS
    if first < low < last and high - low < 1500 and np.any(values % 1 > 0):
        return "spreadsheet"
    return None


def _kind(spelling: Spelling) -> CellKind:
    if match := match_stamp(spelling.text):
        if not has_date(match):
            return CellKind.CLOCK
        return CellKind.MOMENT if has_clock(match) else CellKind.DATE
    if NUMBER.fullmatch(spelling.text):
        return CellKind.NUMBER
    if STOPWATCH.fullmatch(spelling.text) or WITH_UNITS.fullmatch(spelling.text):
        return CellKind.LENGTH
    return CellKind.TEXT
