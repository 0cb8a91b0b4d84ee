"""Chooses a column for each role: as the user says, or else by its header and its values."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import get_args

import numpy as np

from app.logs.errors import LogError, quote, quote_all
from app.logs.headers import POSSIBLE, likelihood
from app.logs.kinds import Kind
from app.logs.log import DAY, HOUR
from app.logs.options import LENGTHS, MOMENTS, ReadOptions, Role
from app.logs.sample import Sample
from app.logs.table import Table

_ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Roles:
    """The column for each role, and for each clock column that has one, its own date column."""

    columns: dict[Role, int]
    dates: dict[Role, int]


def fixed_by(roles: Collection[Role]) -> set[Role]:
    """The times that follow from these, since any two of each three give the third."""
    known = set(roles)
    for three in 2 * [{"arrival", "wait", "start"}, {"start", "duration", "end"}]:
        if len(known & three) == 2:
            known.update(role for role in _ROLES if role in three)
    return known


def choose_roles(table: Table, options: ReadOptions) -> Roles:
    sample = Sample(table)
    chosen = {role: sample.named(role, name) for role, name in options.columns.items() if name}
    for role, index in chosen.items():
        if role != "type" and list(chosen.values()).count(index) > 1:
            raise LogError(f"--column gives {quote(table.headers[index])} more than one role.")
    likely = {
        role: sample.likeliest(role, chosen) for role in _ROLES if role not in options.columns
    }
    _settle_queue_time(sample, chosen, likely)
    dates = likely.pop("date", [])
    chosen |= {role: found[0] for role, found in likely.items() if len(found) == 1}
    if "arrival" in chosen and "arrival" not in options.columns and _is_spare(sample, chosen):
        del chosen["arrival"]
    for role, found in likely.items():
        if len(found) > 1 and role not in fixed_by(chosen):
            raise _rivals(table, role, found)
    _check_complete(sample, chosen)
    return _with_dates(sample, chosen, dates, options)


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
        is_number = sample.kind(index) is Kind.NUMBER
        if later and is_number == (sample.kind(later[0]) is Kind.NUMBER):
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
    sample: Sample, chosen: dict[Role, int], dates: list[int], options: ReadOptions
) -> Roles:
    clocks = [r for r in MOMENTS if r in chosen and sample.kind(chosen[r]) is not Kind.MOMENT]
    own = {
        role: index
        for role in clocks
        for index, header in enumerate(sample.headers)
        if "date" not in options.columns
        and not likelihood(header, "date")
        and likelihood(header, role)
        and sample.kind(index) is Kind.DATE
    }
    dates = [index for index in dates if index not in chosen.values()]
    if not clocks:
        chosen.pop("date", None)
    elif dates and not own:
        if len(dates) > 1:
            raise _rivals(sample.table, "date", dates)
        chosen["date"] = dates[0]
    return Roles({role: chosen[role] for role in _ROLES if role in chosen}, own)


def _rivals(table: Table, role: Role, found: list[int]) -> LogError:
    headers = [table.headers[index] for index in found]
    return LogError(
        f"More than one column could be the {role}: {quote_all(headers)}. Choose one with "
        f"--column {role}=NAME."
    )


def _check_complete(sample: Sample, chosen: dict[Role, int]) -> None:
    known = fixed_by(chosen)
    if "duration" in known:
        return
    missing = ["the server"] * ("server" not in known)
    missing.append("the duration (or both the start and the end)")
    unsuited = [
        f"{sample.describe(index)}. "
        for index, header in enumerate(sample.headers)
        if index not in chosen.values()
        and any(likelihood(header, role) for role in MOMENTS + LENGTHS if role not in known)
    ]
    raise LogError(
        f"The log has no column for {' and none for '.join(missing)}. {''.join(unsuited[:3])}Its "
        f"columns are {quote_all(sample.headers)}. If it has what is missing under another "
        "header, name it with --column ROLE=NAME."
    )
