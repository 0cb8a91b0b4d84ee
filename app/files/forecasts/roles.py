"""Which column of a forecast has the starts, which the volumes, and so on."""

import re
from collections.abc import Sequence

import pyarrow as pa

from app.files.options import ForecastOptions, ForecastRole
from app.files.tables.column import Column
from app.files.tables.errors import LogError, quote, quote_all
from app.files.tables.headers import columns_named, squash
from app.files.tables.kinds import CellKind, kind_of

# Parts of headers, in English and where they differ German, French, Spanish, Italian, Portuguese
# and Dutch. A header has the first role that fits it, and within a role an earlier pattern wins.
_WORDS: list[tuple[ForecastRole | None, str]] = [
    ("length", "^(interval|period)?(length|minutes|mins)|^(interval|period)duration"),
    ("handle_time", "aht|handl(e|ing)|bearbeitung|traitement|^(dmt|tmo|tma)|afhandel"),
    (None, "wait|wrap|acw|abandon|level|agents|staff|fte|shrink|actual|answered|handled|length"),
    ("handle_time", "talk|servicetime|duration|dauer|dur[ée]e|duraci"),
    ("volume", "volum|calls|contacts|offered|jobs|arrivals|tickets|chats|requests|anrufe|appels"),
    ("volume", "llamadas|chiamate|chamadas|oproepen|forecast|demand|count|anzahl|prognose"),
    ("end", "^(interval|period)?(end|to$|until|bis$|fin$)"),
    ("start", "start|begin|^from|^von$|d[ée]but|inicio"),
    ("start", "time|interval|period|slot|hour|zeit|heure|hora|^ora|tijd"),
    ("date", "date|datum|fecha|^data$"),
    ("date", "day|tag$|jour|^d[ií]a$|giorno|dag$"),
]
_TIMES = {CellKind.MOMENT, CellKind.CLOCK}
_KINDS: dict[ForecastRole, set[CellKind]] = {
    "start": _TIMES | {CellKind.NUMBER, CellKind.DATE},
    "end": _TIMES,
    "date": {CellKind.DATE, CellKind.MOMENT, CellKind.NUMBER, CellKind.TEXT},
    "length": {CellKind.NUMBER, CellKind.CLOCK, CellKind.LENGTH},
    "volume": {CellKind.NUMBER},
    "handle_time": {CellKind.NUMBER, CellKind.CLOCK, CellKind.LENGTH},
}
_CLOCK = r"\d\d?(?:[:.h]\d\d)(?::\d\d)?(?: ?[ap]\.?m\.?)?"
_RANGE = re.compile(rf"(.*{_CLOCK}) ?(?:[-\u2013\u2014]|to|bis) ?({_CLOCK})", re.IGNORECASE)
_HOUR = re.compile(r"(?i)^(\d\d?) ?(?:h ?(\d\d)?|(?=[ap]\.?m\.?$))| uhr$")
_ZONES_IN_A_YEAR = 2
_MAX_HEADER = 60  # A longer cell is a title or a note.
_SURE = 3  # roles, for which even a row that is split at its spaces is taken as the header


def made_up_header(width: int) -> list[str]:
    """For rows that have none."""
    return [f"column{place}" for place in range(1, width + 1)]


def count_roles(row: Sequence[str], options: ForecastOptions) -> int:
    """How well a row would do as the header. One that names both needed roles is beyond doubt."""
    roles = {_role_of(cell)[0] for cell in row if len(cell) < _MAX_HEADER} - {None}
    roles |= {role for role, name in options.columns.items() if columns_named(row, name)}
    is_sure = {"start", "volume"} <= roles and not re.search(r"\d:\d\d", "".join(row))
    return len(roles) + _SURE * (is_sure or list(row) == made_up_header(len(row)))


def choose_columns(
    given: list[Column], options: ForecastOptions
) -> tuple[dict[ForecastRole, Column], list[str]]:
    """The column for each role, and the quoted headers of those that were left out."""
    headers = [column.header for column in given]
    clocks = [_as_clocks(column) for column in given]
    kinds = [kind_of(start) for start, _ in clocks]
    taken = _assign(headers, kinds, options)
    if "start" not in taken and "date" in taken and kinds[taken["date"]] is not CellKind.TEXT:
        taken["start"] = taken.pop("date")
    for role in ("start", "volume"):
        if role not in taken:
            raise LogError(
                f"None of the columns {quote_all(headers)} has the {role} of each period. If one "
                f"does, name it with --column {role}=NAME."
            )
    columns = {role: given[n] for role, n in sorted(taken.items(), key=lambda pair: pair[1])}
    columns["start"], end = clocks[taken["start"]]
    if end := clocks[taken["end"]][0] if "end" in taken else end:
        columns["end"] = end
    filled = (n for n, kind in enumerate(kinds) if kind is not CellKind.EMPTY)
    return columns, [quote(headers[n]) for n in filled if n not in taken.values()]


def _assign(
    headers: list[str], kinds: list[CellKind], options: ForecastOptions
) -> dict[ForecastRole, int]:
    """By the user's word, then by header, and then by what a column holds."""
    roles = [_role_of(header) for header in headers]
    taken = {role: _named(headers, name) for role, name in options.columns.items() if name}

    def take(role: ForecastRole, ranks: dict[int, int]) -> None:
        ranks = {n: rank for n, rank in ranks.items() if n not in taken.values()}
        best = [n for n, rank in ranks.items() if rank == min(ranks.values())]
        if role in taken or role in options.columns or not best:
            return
        if len(best) > 1:
            raise LogError(
                f"Any of the columns {quote_all([headers[n] for n in best])} may be the {role}. "
                f"Name one with --column {role}=NAME. A forecast has one row for each period."
            )
        taken[role] = best[0]

    def headed(role: ForecastRole, wanted: set[CellKind]) -> dict[int, int]:
        return {
            n: rank for n, (own, rank) in enumerate(roles) if own == role and kinds[n] in wanted
        }

    def unknown(*wanted: CellKind) -> dict[int, int]:
        return {
            n: 0 for n, kind in enumerate(kinds) if kind in wanted and roles[n][1] == len(_WORDS)
        }

    take("start", headed("start", _TIMES))
    take("start", {n: n for n in unknown(*_TIMES)})  # An end or a handle time would come later.
    take("date", headed("start", {CellKind.DATE}) if "start" in taken else {})
    for role, wanted in _KINDS.items():
        take(role, headed(role, wanted))
    take("date", unknown(CellKind.DATE))
    take("volume", unknown(CellKind.NUMBER))
    return taken


def is_known(header: str) -> bool:
    return _role_of(header)[0] is not None


def _role_of(header: str) -> tuple[ForecastRole | None, int]:
    """The role and its rank, in which less is better. A header that says nothing ranks last."""
    found = (
        (role, n) for n, (role, words) in enumerate(_WORDS) if re.search(words, squash(header))
    )
    return next(found, (None, len(_WORDS)))


def _named(headers: list[str], name: str) -> int:
    if len(found := columns_named(headers, name)) != 1:
        raise LogError(
            f"--column names {quote(name)}, but the columns are {quote_all(headers)}. Give one "
            "that occurs once."
        )
    return found[0]


def _as_clocks(column: Column) -> tuple[Column, Column | None]:
    """With 9h30 and 9 am respelled, and a range such as 09:00-09:30 split into its two ends."""

    def respelled(texts: list[str]) -> Column:
        cells = [_HOUR.sub(lambda m: f"{m[1]}:{m[2] or '00'}" if m[1] else "", t) for t in texts]
        return Column(column.header, pa.array(cells, pa.string()), column.lines)

    texts = [text.strip() for text in column.cells.to_pylist()]
    ranges = [_RANGE.fullmatch(text) if len(text) < _MAX_HEADER else None for text in texts]
    ends = {found[2] for found in ranges if found}
    is_dated = any(not re.fullmatch(_CLOCK, found[1], re.IGNORECASE) for found in ranges if found)
    if not ends or (is_dated and len(ends) <= _ZONES_IN_A_YEAR):  # as in 09:00-05:00
        return respelled(texts), None
    starts = [found[1] if found else text for found, text in zip(ranges, texts, strict=True)]
    return respelled(starts), respelled([found[2] if found else "" for found in ranges])
