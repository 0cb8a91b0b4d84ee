"""The names of servers and of job types."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from app.logs.column import NOTHING, Column
from app.logs.errors import printable, quote
from app.logs.log import GAVE_UP, Codes, Mask

_NOBODY = re.compile(r"no[ _-]?(server|agent|runner|worker|one|body)|unassigned|abandon(ed)?|-1")
_COLOURS = re.compile(r"\x1b\[[\d;]*m|[\u200b\ufeff]")
_MAX_NAME = 100
_SPELLINGS_PER_NAME = 10


class Labels(NamedTuple):
    """An index into `names` for each row, or -1 for a row with no name."""

    codes: Codes
    names: tuple[str, ...]

    def of(self, rows: Mask) -> "Labels":
        """The labels of some rows, without the names that none of those has."""
        codes = self.codes[rows]
        used = np.bincount(codes[codes >= 0], minlength=len(self.names)) > 0
        renumbered = np.append(np.cumsum(used) - 1, GAVE_UP).astype(np.int32)
        return Labels(renumbered[codes], tuple(self.names[i] for i in np.flatnonzero(used)))


def read_servers(
    column: Column, no_server: Iterable[str], most: int, warnings: list[str]
) -> Labels | None:
    """The servers, or None if there are more than `most`."""
    nobody = NOTHING | {_key(text) for text in no_server}
    if (labels := read_labels(column, most + len(nobody), warnings)) is None:
        return None
    keys = map(_key, labels.names)
    is_server = np.array([not (key in nobody or _NOBODY.fullmatch(key)) for key in keys], np.bool_)
    served = is_server[labels.codes]
    servers = labels.of(served)
    codes = np.full(len(column), GAVE_UP, np.int32)
    codes[served] = servers.codes
    return Labels(codes, servers.names) if len(servers.names) <= most else None


def read_labels(column: Column, most: int, warnings: list[str]) -> Labels | None:
    """The names in order, each in its commonest spelling, or None if there are more than `most`."""
    encoded = column.cells.dictionary_encode()
    if len(encoded.dictionary) > most * _SPELLINGS_PER_NAME:
        return None
    spellings = [_tidy(cell.as_py()) for cell in encoded.dictionary]
    keys = list(map(_key, spellings))
    indices = encoded.indices.to_numpy()
    names: dict[str, str] = {}
    merged = []
    for index in np.argsort(-np.bincount(indices), kind="stable"):
        name = names.setdefault(keys[index], spellings[index])
        if name != spellings[index]:
            merged.append(f"{quote(spellings[index])} was read as {quote(name)}")
    if len(names) > most:
        return None
    if merged:
        others = f", and {len(merged) - 1:,} more likewise" if len(merged) > 1 else ""
        warnings.append(f"In column {column.name}, {merged[0]}{others}.")
    position = {key: index for index, key in enumerate(sorted(names))}
    codes = np.array([position[key] for key in keys], np.int32)[indices]
    return Labels(codes, _distinct(names[key] for key in position))


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFC", _COLOURS.sub("", text[:1000]))
    # A data frame writes ids as 12.0 once their column has a gap.
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(text.split()))


def _key(text: str) -> str:
    return unicodedata.normalize("NFKC", _tidy(text)).casefold().removesuffix(".")


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Names made safe to print, and numbered where that makes two alike."""
    shown: dict[str, None] = {}
    for name in names:
        candidate, number = printable(name, _MAX_NAME), len(shown)
        while candidate in shown:
            number += 1
            candidate = f"{printable(name, _MAX_NAME - 10)} ({number})"
        shown[candidate] = None
    return tuple(shown)
