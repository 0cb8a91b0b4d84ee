"""Which roles a column of a log may play, by its header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from app.files.options import LABELS, ReadOptions, Role
from app.files.tables.headers import UNITS, columns_named, squash

BEST, USUAL, POSSIBLE = 3, 2, 1
# For each role, the words that usually mean it, and those that do when no other column has one.
_WORDS: dict[Role, tuple[str, str]] = {
    "arrival": (
        "arrivals? arrived? (en)?queued? queue?ing created? creation submit(ted)? submission "
        "received requested enabled? offered opened (q|queue)(entry|enter|entered|start|joined) "
        "runnable eligible",
        "time timestamp datetime ts date entered entry scheduled request ready qtime "
        "pending(since)?",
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
        "delay pend(ing)?(duration)? (avg|average|total)?(wait(ing)?|speedofanswer|speedtoanswer) "
        "timetoanswer asa",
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
    "nodes": (
        "(n|nb|no|num|number|alloc|allocated)?(of)?(nodes|machines|hosts)(alloc|allocated|used)? "
        "(node|machine|host)(count|cnt|ct|num)",
        "req(uested)?nodes nodesreq(uested)?",
    ),
}
# A job may be created long before it can run, and talk is only a part of handling it.
_BEST: dict[Role, str] = {"arrival": "runnable|eligible", "duration": "handl"}
_SUBJECTS = "job call task ticket case request build run service ser svc processing work actual org"
_TIME_WORDS = (
    "time timestamp stamp datetime date clock ts dt dttm at on of in utc gmt local epoch unix iso"
)
_LABEL_WORDS = "name id no number label code"


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


@cache
def _patterns(role: Role) -> list[re.Pattern[str]]:
    if role == "nodes":
        before, after = "(?:job)", "(?:count)"
    elif role in LABELS:
        before, after = _any_of(f"{_SUBJECTS} assigned"), _any_of(_LABEL_WORDS)
    else:
        before = _any_of(f"{_SUBJECTS} time times timestamp date of ts")
        after = _any_of(f"{_TIME_WORDS} {' '.join(UNITS)} service")
    return [re.compile(f"{before}{{0,2}}{_any_of(words)}{after}{{0,3}}") for words in _WORDS[role]]


def likelihood(header: str, role: Role) -> int:
    """BEST, USUAL, POSSIBLE or 0."""
    bare = re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", header[:200]))
    if role not in LABELS and bare.startswith("case:"):  # XES's mark for what a whole case has
        return 0
    usual, possible = _patterns(role)
    if usual.fullmatch(squash(bare)):
        return BEST if role in _BEST and re.search(_BEST[role], squash(bare)) else USUAL
    # The last part of a path into nested JSON may say it all, as in `timing.start`.
    leaf = squash(bare.rpartition(".")[2])
    return POSSIBLE if possible.fullmatch(squash(bare)) or usual.fullmatch(leaf) else 0


def is_known(header: str) -> bool:
    return any(likelihood(header, role) for role in _TIMES_AND_SERVERS)


def count_roles(row: Sequence[str], options: ReadOptions) -> int:
    """How many roles would find a column if this row were the header."""
    return sum(
        bool(columns_named(row, name))
        if (name := options.columns.get(role))
        else any(likelihood(cell, role) for cell in row if cell)
        for role in _TIMES_AND_SERVERS
    )
