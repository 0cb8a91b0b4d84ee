"""Every place in a forecast where a shift fits, with every choice of times for its breaks.

Each is a row of marks: the periods at which work starts and stops in turn. So the first is the
shift's start, and the last its end. They count on past the end of a forecast that wraps.
"""

from collections.abc import Sequence

import numpy as np

from solver.errors import InvalidInputError
from solver.jit import Floats, Ints
from solver.plans.opening import Mask, Opening
from solver.plans.question import Shift

MAX_PLACEMENTS = 60_000  # times the chosen kinds. More would not be solved in a job's ten minutes.
SMALLER = (
    "Give the shifts starts, narrow the breaks' windows, use longer periods, or plan in parts."
)

_FITS = 1e-6  # of a period. Times that have been divided by a unit are not exact.


def placements(opening: Opening, shifts: Sequence[Shift]) -> list[Ints]:
    """By shift. Raises `InvalidInputError` for one that fits nowhere, or in too many ways."""
    return [_marks(opening, shift, f"shifts[{n}]") for n, shift in enumerate(shifts)]


def with_breaks(placed: Sequence[Ints]) -> list[Ints]:
    """The same, from start to end in one stretch, as they are paid."""
    return [marks[:, [0, -1]] for marks in placed]


def covered(periods: int, placed: Sequence[Ints]) -> Mask:
    """Whether each period is in any of their stretches."""
    edges = np.concatenate([marks.reshape(-1, 2) for marks in placed]).T
    starts, stops = (np.bincount(each, minlength=2 * periods + 1) for each in edges)
    return np.asarray((starts - stops).cumsum()[:-1].reshape(2, -1).any(axis=0))


def possible_starts(opening: Opening, shift: Shift) -> set[int]:
    """Those from which it lies within the opening hours, as indices in the forecast."""
    return set(map(opening.as_given, _spans(opening, shift)[0]))


def _twice(opening: Opening, times: Floats) -> Floats:
    return np.append(times, times[-1] - times[0] + times[1:]) if opening.wraps else times


def _boundary(opening: Opening, times: Floats, wanted: Floats) -> Ints:
    """The period that starts at each of these times, or -1."""
    slack = _FITS * opening.lengths.min()
    found = np.searchsorted(np.maximum.accumulate(times), wanted - slack).clip(max=len(times) - 1)
    return np.where(abs(times[found] - wanted) <= slack, found, -1)


def _spans(opening: Opening, shift: Shift) -> tuple[Ints, Ints]:
    """Its starts, and from each its end, or -1 if no period ends then."""
    starts, times = np.flatnonzero(opening.is_open), _twice(opening, opening.starts)
    if shift.starts is not None:
        given = np.array([n for n in shift.starts if 0 <= n < len(opening.jobs)], np.int64)
        starts = np.intersect1d(starts, (given - opening.origin) % len(opening.jobs))
    ends = times[starts] + shift.length
    if shift.starts is not None:
        clock = _twice(opening, opening.clock)
        by_clock = _boundary(opening, clock, clock[starts] + shift.length)
        ends = np.where(by_clock > starts, times[by_clock], ends)
    closes = times[starts] + opening.starts[-1] if opening.wraps else opening.closing(starts)
    is_inside = ends <= closes + _FITS * opening.lengths.min()
    return starts[is_inside], _boundary(opening, times, ends[is_inside])


def _marks(opening: Opening, shift: Shift, field: str) -> Ints:
    (starts, ends), times = _spans(opening, shift), _twice(opening, opening.starts)
    if not len(starts):
        where = "any period" if shift.starts is None else "any of its starts"
        raise InvalidInputError(f"From {where}, it does not lie within the opening hours.", field)
    marks, slack = np.column_stack([starts, ends])[ends >= 0], _FITS * opening.lengths.min()
    if not len(marks):
        message = "A shift must end when a period does. Make it a whole number of periods long."
        raise InvalidInputError(message, f"{field}.length")
    for pause in sorted(shift.breaks, key=lambda each: each.window):
        soonest, latest = (times[marks[:, 0]] + after for after in pause.window)
        first = np.maximum(np.searchsorted(times, soonest - slack), marks[:, -2] + 1)
        ways = (np.minimum(np.searchsorted(times, latest + slack), marks[:, -1]) - first).clip(0)
        if ways.sum() > MAX_PLACEMENTS:
            raise too_many(int(ways.sum()))
        marks, begins = marks.repeat(ways, axis=0), ranges(first, ways)
        backs = _boundary(opening, times, times[begins] + pause.length)
        marks = np.column_stack([marks[:, :-1], begins, backs, marks[:, -1]])
        marks = marks[(backs >= 0) & (backs < marks[:, -1])]
    if not len(marks):
        raise InvalidInputError(
            "A break must begin and end when a period does. Put shorter breaks in the shrinkage.",
            f"{field}.breaks",
        )
    return marks


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """Laid end to end."""
    offsets: Ints = np.repeat(firsts - lengths.cumsum() + lengths, lengths)
    return offsets + np.arange(len(offsets))


def too_many(ways: int) -> InvalidInputError:
    """The refusal of a program that would take too long."""
    return InvalidInputError(
        f"There are {ways:,} ways or more to choose a kind, a shift, a start and breaks, and "
        f"the limit is {MAX_PLACEMENTS:,}. {SMALLER}",
        "shifts",
    )
