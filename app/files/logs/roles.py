"""Chooses a column for each role: as the user says, or else by its header and its values."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from app.files.logs.headers import POSSIBLE, likelihood
from app.files.logs.outcomes import status_key, usual_meanings
from app.files.logs.sample import Sample, Settled
from app.files.options import LENGTHS, MOMENTS, Role
from app.files.tables.arrays import DAY, HOUR
from app.files.tables.errors import LogError, quote, quote_all, rivals
from app.files.tables.headers import squash
from app.files.tables.kinds import CellKind
from app.present import log_warnings
from app.schemas.notice import Notice

_ROLES: tuple[Role, ...] = get_args(Role)
_JOBS_PER_QUEUE = 20  # Waits, even in whole minutes, have more values than that allows.
_PART = "(call|total)?({})(time|duration)?(in)?(ms|s|secs?|seconds|mins?|minutes)?"
_NEARLY_ALL = 0.8  # Under a coarse clock, some jobs end as they start.


@dataclass(frozen=True)
class Roles:
    """The column for each role, and for each clock column that has one, its own date column."""

    columns: dict[Role, int]
    dates: dict[Role, int]
    notices: tuple[Notice, ...] = ()
    parts: tuple[int, ...] = ()  # of a job's length, which the duration's column leaves out


def fixed_by(roles: Collection[Role]) -> set[Role]:
    """The times that follow from these, since any two of each three give the third."""
    known = set(roles)
    for three in 2 * [{"arrival", "wait", "start"}, {"start", "duration", "end"}]:
        if len(known & three) == 2:
            known.update(role for role in _ROLES if role in three)
    return known


def choose_roles(sample: Sample, settled: Settled, *, has_events: bool = False) -> Roles:
    """A log that `has_events` needs no lengths, since they follow from pairs of its rows."""
    chosen = {role: index for role, index in settled.items() if index is not None}
    single = [index for role, index in chosen.items() if role not in {"type", "queue"}]
    for index in single:
        if single.count(index) > 1:
            header = quote(sample.headers[index])
            raise LogError(f"--column gives {header} more than one role. Give it one.")
    # These go first, since headers such as `answered` and `queue` may also be those of times.
    for role, find in _OPTIONAL.items():
        if role not in settled and (found := find(sample, chosen)):
            chosen[role] = found[0]
    likely = {
        role: sample.likeliest(role, chosen)
        for role in (*MOMENTS, *LENGTHS, "server", "type", "date")
        if role not in settled
    }
    _settle_queue_time(sample, chosen, likely)
    _settle_late_arrival(sample, chosen, likely)
    notices = _settle_type(sample, likely.get("type", []))
    dates = likely.pop("date", [])
    if len(arrivals := likely.get("arrival", [])) > 1:  # such as `Date` as a number, and `Time`
        likely["arrival"] = [index for index in arrivals if index not in dates] or arrivals
    chosen |= {role: found[0] for role, found in likely.items() if len(found) == 1}
    if "arrival" in chosen and "arrival" not in settled and _is_spare(sample, chosen):
        del chosen["arrival"]
    for role, found in likely.items():
        if len(found) > 1 and role not in fixed_by(chosen):
            raise rivals(role, [sample.headers[index] for index in found])
    if not (has_events and {"arrival", "outcome", "id"} <= chosen.keys()):
        _check_complete(sample, chosen)
    parts = () if "duration" in settled else _parts(sample, chosen)
    return replace(_with_dates(sample, chosen, dates, settled), notices=notices, parts=parts)


def _parts(sample: Sample, chosen: dict[Role, int]) -> tuple[int, ...]:
    """The wrap-up beside a talk time. Time on hold counts too, unless it may be the wait."""
    if "duration" not in chosen or "duration" in fixed_by(chosen.keys() - {"duration"}):
        return ()
    if not re.fullmatch(_PART.format("talk"), squash(sample.headers[chosen["duration"]])):
        return ()
    hold, wrap = (
        [
            index
            for index, header in enumerate(sample.headers)
            if re.fullmatch(_PART.format(words), squash(header))
            and index not in chosen.values()
            and sample.suits(index, "duration")
        ][:1]
        for words in ("(on)?hold", "wrap(up)?|acw|aftercall(work)?")
    )
    return (*hold * bool(wrap or "wait" in fixed_by(chosen)), *wrap)


def _free(sample: Sample, role: Role, chosen: dict[Role, int]) -> list[int]:
    """The columns with no role yet whose headers fit this one, the likeliest first."""
    ranks = [likelihood(header, role) for header in sample.headers]
    found = (index for index, rank in enumerate(ranks) if rank and index not in chosen.values())
    return sorted(found, key=lambda index: -ranks[index])


def _outcomes(sample: Sample, chosen: dict[Role, int]) -> list[int]:
    """The columns with known statuses, and first the one that tells the most apart."""
    told_apart = {}
    for index in _free(sample, "outcome", chosen):
        meanings, keys = (
            usual_meanings(sample.headers[index]),
            {*map(status_key, sample.texts(index))},
        )
        known = keys & meanings.keys()
        # A 0 or a 1 among other numbers is no answer to a question.
        if known and (sample.kind(index) is CellKind.TEXT or keys <= known | {""}):
            told_apart[index] = len({meanings[key] for key in known})
    return sorted(told_apart, key=lambda index: -told_apart[index])


def _queues(sample: Sample, chosen: dict[Role, int]) -> list[int]:
    """Numbers are queues only if they are few, and none is 0: otherwise they are waits."""
    return [
        index
        for index in _free(sample, "queue", chosen)
        if sample.kind(index) is CellKind.TEXT
        or (
            sample.kind(index) is CellKind.NUMBER
            and len(sample.texts(index)) * _JOBS_PER_QUEUE <= len(sample.columns[index])
            and not (likelihood(sample.headers[index], "wait") and 0 in sample.values(index))
        )
    ]


def _ids(sample: Sample, chosen: dict[Role, int]) -> list[int]:
    """Those of jobs: not of the cases that they are part of, nor of something nested in them."""
    found = _free(sample, "id", chosen)
    return [index for index in found if not re.search(r"(?i)\.|case", sample.headers[index])]


def _nodes(sample: Sample, chosen: dict[Role, int]) -> list[int]:
    """Counts are whole numbers."""
    found = (index for index in _free(sample, "nodes", chosen) if sample.suits(index, "nodes"))
    return [index for index in found if not np.any(sample.values(index) % 1 > 0)]


_OPTIONAL: dict[Role, Callable[[Sample, dict[Role, int]], list[int]]] = {
    "outcome": _outcomes,
    "queue": _queues,
    "id": _ids,
    "nodes": _nodes,
}


def _settle_type(sample: Sample, found: list[int]) -> tuple[Notice, ...]:
    """No log needs a type, so a tie goes to the first column whose names differ."""
    if len(found) < 2:
        return ()
    found.sort(key=lambda i: (len(sample.texts(i)) < 2, sample.kind(i) is not CellKind.TEXT))
    taken, *others = (sample.headers[index] for index in found)
    del found[1:]
    return (log_warnings.column_guessed("type", quote(taken), quote_all(others)),)


def _settle_late_arrival(
    sample: Sample, chosen: dict[Role, int], likely: dict[Role, list[int]]
) -> None:
    """Work may be submitted when it is done, and a bare timestamp may be of its end too."""
    starts = [chosen["start"]] if "start" in chosen else likely.get("start", [])
    for index in _free(sample, "arrival", chosen) if len(starts) == 1 else ():
        if not sample.suits(index, "arrival") or "arrival" not in likely:
            continue
        is_submission = "submi" in squash(sample.headers[index])
        if is_submission or likelihood(sample.headers[index], "arrival") == POSSIBLE:
            later = sample.moments(index) - sample.moments(starts[0])
            if np.sum(later > 0) > _NEARLY_ALL * np.sum(~np.isnan(later)):
                likely["arrival"] = [other for other in likely["arrival"] if other != index]
                has_length = "duration" in chosen or likely.get("duration")
                may_end = is_submission or (len(sample.texts(index)) > 1 and not has_length)
                if may_end and likely.get("end") == []:
                    likely["end"] = [index]


def _settle_queue_time(
    sample: Sample, chosen: dict[Role, int], likely: dict[Role, list[int]]
) -> None:
    """A header such as `queue_time` is the arrival if its values keep close to a later moment."""
    later = [
        index
        for role in MOMENTS[1:]
        for index in ([chosen[role]] if role in chosen else likely.get(role, []))
    ]
    for index in range(len(sample.headers)):
        roles: list[Role] = ["arrival", "wait"]
        if not all(likelihood(sample.headers[index], r) and sample.suits(index, r) for r in roles):
            continue
        values = sample.values(index)
        is_number = sample.kind(index) is CellKind.NUMBER
        if later and is_number == (sample.kind(later[0]) is CellKind.NUMBER):
            gaps = np.abs(sample.values(later[0]) - values)
            gaps = gaps if is_number else np.minimum(gaps, np.abs(DAY - gaps))
            is_moment = np.sum(gaps < values) > np.sum(gaps >= values)
        else:
            is_moment = not is_number and np.sum(values > 3 * HOUR) > np.sum(values <= 3 * HOUR)
        rejected: Role = "wait" if is_moment else "arrival"
        if index in likely.get(rejected, []):
            others = {**chosen, rejected: index}
            remaining = [other for other in likely[rejected] if other != index]
            likely[rejected] = remaining or sample.likeliest(rejected, others)


def _is_spare(sample: Sample, chosen: dict[Role, int]) -> bool:
    """Whether the arrival is a bare `timestamp` that the other columns make needless."""
    header = sample.headers[chosen["arrival"]]
    return likelihood(header, "arrival") == POSSIBLE and "arrival" in fixed_by(
        chosen.keys() - {"arrival"}
    )


def _with_dates(
    sample: Sample, chosen: dict[Role, int], dates: list[int], settled: Settled
) -> Roles:
    clocks = [r for r in MOMENTS if r in chosen and sample.kind(chosen[r]) is not CellKind.MOMENT]
    own = {
        role: index
        for role in clocks
        for index, header in enumerate(sample.headers)
        if "date" not in settled
        and not likelihood(header, "date")
        and likelihood(header, role)
        and sample.kind(index) is CellKind.DATE
    }
    dates = [index for index in dates if index not in chosen.values()]
    if not clocks:
        chosen.pop("date", None)
    elif dates and not own:
        if len(dates) > 1:
            raise rivals("date", [sample.headers[index] for index in dates])
        chosen["date"] = dates[0]
    return Roles({role: chosen[role] for role in _ROLES if role in chosen}, own)


def _check_complete(sample: Sample, chosen: dict[Role, int]) -> None:
    known = fixed_by(chosen)
    if "duration" in known:
        return
    lack = "the duration (or both the start and the end)"
    if "server" not in known:
        lack += ", and no column for the server, which only advice needs"
    unsuited = [
        f"{sample.describe(index)}. "
        for index, header in enumerate(sample.headers)
        if index not in chosen.values()
        and any(likelihood(header, role) for role in MOMENTS + LENGTHS if role not in known)
    ]
    raise LogError(
        f"The log has no column for {lack}. {''.join(unsuited[:3])}Its "
        f"columns are {quote_all(sample.headers)}. If it has what is missing under another "
        "header, name it with --column ROLE=NAME. If not, export it with when each job started "
        "and ended."
    )
