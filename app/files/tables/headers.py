"""What a header says: which roles its column may play, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from app.files.options import LABELS, ReadOptions, Role

UNITS = {
    name: seconds
    for seconds, names in {
        1e-9: "ns nanos nanosecond nanoseconds",
        1e-6: "us μs micros microsecond microseconds",
        1e-3: "ms msec msecs millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes mm:ss m:ss",
        3600.0: "h hr hrs hour hours hh:mm h:mm",
        86400.0: "d day days",
    }.items()
    for name in names.split()
}

USUAL, POSSIBLE = 2, 1
# For each role, the words that usually mean it, and those that do when no other column has one.
_WORDS: dict[Role, tuple[str, str]] = {
    "arrival": (
        "arrivals? arrived? (en)?queued? queue?ing created? creation submit(ted)? submission "
        "received requested enabled? offered opened (q|queue)(entry|enter|entered|start|joined)",
        "time timestamp datetime ts date entered entry scheduled request",
    ),
    "start": (
        "start(ed)? begin began answer(ed)? pick(ed)?up dequeued?",
        "assigned dispatch(ed)? accept(ed)? connect(ed)? served claimed",
    ),
    "end": (
        "end(ed)? finish(ed)? completed? completion stop(ped)? done depart(ure|ed)?",
        "closed? resolved exit left hangup disconnect(ed)?",
    ),
    "wait": (
        "wait(ed|ing)? (in)?(q|queued?|queue?ing)(wait|duration|delay)? waitduration",
        "delay (avg|average|total)?(wait(ing)?|speedofanswer|speedtoanswer) timetoanswer asa",
    ),
    "duration": (
        "duration dur (ser|service|svc|run|running|processing|handle|handling|talk|exec|execution)"
        "(duration|length)?",
        "elapsed length work(ing)? wall(clock)? billsec "
        "(avg|average|total)(talk|handle|handling|service|run)(duration)?",
    ),
    "server": (
        "server agent runner resource worker operator machine employee teller technician executor "
        "(served|handled|answered)by",
        "host node instance station assignee assignedto staff rep counter gpu backend nodelist "
        "exechost",
    ),
    "type": ("type kind class category activity", "skill workflow"),
    "date": ("date day", "(?!)"),
}
_TIMES_AND_SERVERS = tuple(_WORDS)
# No log needs these, so they do not help to tell its header from a title.
_WORDS |= {
    "outcome": (
        "outcome conclusion disposition (is|was)?(answered|abandon(ed)?|missed|unanswered)(yn)?",
        "(final|exit)?(status|state|result) (is|was)?(served|handled|connected|cancell?ed)",
    ),
    "queue": ("queue partition", "(?!)"),
    "id": ("id uuid", "(?!)"),
}
_SUBJECTS = "job call task ticket case request build run service ser svc processing work actual org"
_TIME_WORDS = (
    "time timestamp stamp datetime date clock ts dt at on of in utc gmt local epoch unix iso"
)
_LABEL_WORDS = "name id no number label code"


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


@cache
def _patterns(role: Role) -> list[re.Pattern[str]]:
    if role in LABELS:
        before, after = _any_of(f"{_SUBJECTS} assigned"), _any_of(_LABEL_WORDS)
    else:
        before = _any_of(f"{_SUBJECTS} time times timestamp date of ts")
        after = _any_of(f"{_TIME_WORDS} {' '.join(UNITS)} service")
    return [re.compile(f"{before}{{0,2}}{_any_of(words)}{after}{{0,3}}") for words in _WORDS[role]]


def squash(header: str) -> str:
    """The letters and digits alone, in one case: `Start Time` and `start_time` are the same."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header[:200]).casefold())


def likelihood(header: str, role: Role) -> int:
    """USUAL, POSSIBLE or 0."""
    bare = re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", header[:200]))
    if role not in LABELS and bare.startswith("case:"):  # XES's mark for what a whole case has
        return 0
    usual, possible = _patterns(role)
    if usual.fullmatch(squash(bare)):
        return USUAL
    # The last part of a path into nested JSON may say it all, as in `timing.start`.
    leaf = squash(bare.rpartition(".")[2])
    return POSSIBLE if possible.fullmatch(squash(bare)) or usual.fullmatch(leaf) else 0


def columns_named(headers: Sequence[str], name: str) -> list[int]:
    """The columns with this header, or failing that with one that differs only in spelling."""
    exact = [index for index, header in enumerate(headers) if header == name]
    key = squash(name)
    return exact or [index for index, header in enumerate(headers) if key and squash(header) == key]


def count_roles(row: Sequence[str], options: ReadOptions) -> int:
    """How many roles would find a column if this row were the header."""
    return sum(
        bool(columns_named(row, name))
        if (name := options.columns.get(role))
        else any(likelihood(cell, role) for cell in row if cell)
        for role in _TIMES_AND_SERVERS
    )


def unit_named(text: str) -> float | None:
    """The seconds in the unit, if that is all that the text is."""
    return UNITS.get(text.strip(" ()[].").casefold())


def unit_of(header: str) -> float | None:
    """The seconds in the unit that ends a header, as in `wait_ms` or `Duration (min)`."""
    header = unicodedata.normalize("NFKC", header[:200])
    words = re.findall(r"[^\W\d_]+(?::\w+)*", re.sub("(?<=[a-z])(?=[A-Z])", " ", header))
    if unit := unit_named(words[-1]) if words else None:
        return unit
    # With no break between the words, a single letter is too likely to be part of one.
    endings = [name for name in UNITS if len(name) > 1 and squash(header).endswith(name)]
    if endings and any(likelihood(header, role) for role in _TIMES_AND_SERVERS):
        return UNITS[max(endings, key=len)]
    return None
