"""A request's shifts as the solver takes them, and what the answer says of a schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import solver
from app.present.clock import as_clock, day_of, minute_of
from app.present.numbers import HOUR
from app.present.plan import warnings
from app.schemas.notice import Notice
from app.schemas.problem import ProblemError
from app.schemas.shifts import Break, BreakWindow, WorkShift
from app.tasks.plan import remarks
from app.tasks.plan.answer import Solved, saving
from app.tasks.plan.demand import Demand
from solver import Period
from solver.plans import DAY, MAX_PERIODS, Opening, possible_starts

_LULL = 4  # periods. A file that is no more short of whole days has left out its quiet last ones.

fields = saving


def without_gaps(demand: Demand) -> Demand:
    """A file's gaps as periods of the usual length, so that shifts can start and end in them."""
    assert isinstance(demand.jobs, Sequence)
    given = list(zip(demand.names, demand.jobs, strict=True))
    usual = min(period.length for period in demand.jobs)
    (_, first), (name, last) = given[0], given[-1]
    end = (last.clock or 0) + last.length
    if 0 < (rest := ((first.clock or 0) - end) % DAY) <= _LULL * usual:
        name = f"{day_of(name or '')} {as_clock(end / 60)}".strip()
        given.append((name, Period(0, rest, staffed=last.staffed and 0, clock=end % DAY)))
    names, periods = list[str | None](), list[Period]()
    for (name, period), (following, _) in zip(given, given[1:] + given[-1:], strict=True):
        parts = 1 if period.jobs or period.length % usual else round(period.length / usual)
        for part in range(min(parts, MAX_PERIODS + 1 - len(periods))):
            clock = (period.clock or 0) + part * usual
            day = day_of((name if clock < DAY else following) or "")
            names.append(f"{day} {as_clock(clock / 60)}".strip() if part else name)
            periods.append(replace(period, length=period.length / parts, clock=clock % DAY))
    return demand._replace(jobs=periods, names=names)


def for_solver(
    shifts: Sequence[WorkShift], demand: Demand | None, always_open: bool
) -> Iterator[solver.Shift]:
    """With periods in place of times of day. Raises `ProblemError` for one that cannot be used."""
    opening, periods_at = None, defaultdict[int, list[int]](list)
    if demand and isinstance(demand.jobs, Sequence) and any(shift.starts for shift in shifts):
        opening = Opening(demand.jobs, always_open)
        for index, period in enumerate(demand.jobs):
            for minute in _minutes(demand.jobs[index - 1] if index else None, period):
                periods_at[minute].append(index)
    for index, shift in enumerate(shifts):
        found = solver.Shift(shift.length, list(map(_break, shift.breaks)), None, shift.max)
        if opening and shift.starts:
            found = _with_starts(found, shift.starts, periods_at, opening, f"shifts[{index}]")
        yield found


def _minutes(before: Period | None, period: Period) -> range:
    """The time of day at which it starts, and any that the clocks skipped just before."""
    if period.clock is None:
        return range(0)
    due = before.clock + before.length if before and before.clock is not None else period.clock
    minute = round(period.clock / 60)
    return range(minute - 60 * ((period.clock - due) % DAY == HOUR), minute + 1)


def _break(pause: Break) -> solver.Break:
    after = pause.after
    window = solver.Between(after.min, after.max) if isinstance(after, BreakWindow) else after
    return solver.Break(window, pause.length)


def _with_starts(
    shift: solver.Shift,
    times: Sequence[str],
    periods_at: dict[int, list[int]],
    opening: Opening,
    field: str,
) -> solver.Shift:
    minutes = list(map(minute_of, times))
    shift = replace(shift, starts=[n for at in minutes if at is not None for n in periods_at[at]])
    possible = possible_starts(opening, shift)
    for place, minute in enumerate(minutes):
        if minute is None:
            detail = 'Give a time of day, such as "08:00".'
        elif not periods_at[minute]:
            detail = "No period starts then. A period's time of day is read from its name."
        elif possible.isdisjoint(periods_at[minute]):
            detail = "From this start, the shift does not lie within the opening hours."
        else:
            continue
        raise ProblemError.in_field(f"{field}.starts[{place}]", detail)
    return shift


def notices(solved: Solved) -> Iterator[Notice]:
    """The gravest first."""
    question, _, found = solved
    if found.given_up:
        names = {"max_rostered": "servers[{}].max_rostered", "shifts": "shifts[{}].max"}
        peaks = np.max([[n or 0 for n in p.counts] for p in found.periods], axis=0)
        limits = [
            names[name].format(n) if name in names else remarks.bound(question, n, peaks[n])
            for name, n in found.in_the_way
        ]
        yield warnings.given_up(found.given_up, solved.period_names(), question, limits)
    yield from remarks.about_service(solved)
    yield from remarks.about_pools(solved)
