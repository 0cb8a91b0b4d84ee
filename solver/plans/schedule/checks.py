"""What can be refused before any schedule is tried."""

from collections.abc import Sequence

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MIN_VALUE, check_range
from solver.plans import steady
from solver.plans.opening import Opening
from solver.plans.problem import Problem
from solver.plans.question import Period, Shift
from solver.plans.schedule.placements import (
    MAX_PLACEMENTS,
    SMALLER,
    covered,
    placements,
    too_many,
    with_breaks,
)

MAX_SHIFTS = 12
MAX_BREAKS = 6
MAX_SCHEDULED_PERIODS = 5000  # a quarter of a year in half-hours
MAX_SCHEDULED_JOBS = 5_000_000

_BYTES = 80  # at the peak, for each period of each placement
_MAX_MB = 500  # of those. A larger program would not be solved in a job's ten minutes.


def check(problem: Problem, forecast: Sequence[Period] | None) -> None:
    """Raise `InvalidInputError` unless it can be planned. A forecast that is unread is None."""
    steady.check(problem, forecast)  # which makes the baseline
    asked, shifts = problem.asked, problem.asked.shifts
    if shifts and asked.same_counts:
        raise InvalidInputError("Shifts change the counts. Leave this out.", "same_counts")
    if shifts and not problem.chosen:
        raise InvalidInputError("Only kinds whose counts are to be chosen work shifts.", "shifts")
    check_range(asked.floor, 0, "period_floor", highest=1)
    _check_shifts(shifts)
    if forecast is None:
        return
    opening = Opening(forecast, asked.always_open)
    if not 0 < opening.jobs.sum() <= MAX_SCHEDULED_JOBS or len(forecast) > MAX_SCHEDULED_PERIODS:
        raise InvalidInputError(
            f"With shifts or a forecast error, give from 1 to {MAX_SCHEDULED_JOBS:,} jobs, in at "
            f"most {MAX_SCHEDULED_PERIODS:,} periods. Plan a longer forecast in parts.",
            "periods",
        )
    if shifts:
        _check_placements(problem, opening)


def _check_placements(problem: Problem, opening: Opening) -> None:
    placed, periods = placements(opening, problem.asked.shifts), len(opening.jobs)
    if (ways := len(problem.chosen) * sum(map(len, placed))) > MAX_PLACEMENTS:
        raise too_many(ways)
    size = len(problem.chosen) * sum(int(np.ptp(each, axis=1).sum()) for each in placed)
    if (needed := size * _BYTES >> 20) > (most := min(problem.asked.memory_limit_mb, _MAX_MB)):
        message = f"These shifts cover so many periods that they need {needed:,} MB of {most:,}."
        raise InvalidInputError(f"{message} {SMALLER}", "shifts")
    is_bare = (opening.jobs > 0) & ~covered(periods, placed)
    others = (count for kind, count in enumerate(problem.fewest) if kind not in problem.chosen)
    if is_bare.any() and not any(others):
        period = min(is_bare.nonzero()[0].tolist(), key=opening.as_given)
        message = (
            "This period has jobs, but no shift works in it. Add a shorter shift, or more starts."
        )
        if covered(periods, with_breaks(placed))[period]:
            message = (
                "This period has jobs, but everyone is on a break in it. To stagger the break, "
                'give it a window, such as "after": {"min": "3 h", "max": "5 h"}.'
            )
        index = opening.as_given(period)
        raise InvalidInputError(message, f"periods[{index}]", index)


def _check_shifts(shifts: Sequence[Shift]) -> None:
    if len(shifts) > MAX_SHIFTS:
        raise InvalidInputError(f"Give at most {MAX_SHIFTS} shifts.", "shifts")
    for index, shift in enumerate(shifts):
        check_range(shift.length, MIN_VALUE, f"shifts[{index}].length")
        check_range(shift.max or 0, 0, f"shifts[{index}].max", highest=MAX_SERVERS)
        back = 0.0
        for pause in sorted(shift.breaks, key=lambda each: each.window):
            (soonest, latest), field = pause.window, f"shifts[{index}].breaks"
            if not soonest <= latest:
                raise InvalidInputError("Give a min that is no more than the max.", field)
            if not (back < latest and 0 < pause.length < shift.length - max(back, soonest)):
                message = "There must be some work before and after each break."
                raise InvalidInputError(message, field)
            back = max(back, soonest) + pause.length
