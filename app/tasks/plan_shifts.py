"""A request's shifts as the solver takes them: with periods in place of times of day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import solver
from app.present.clock import minute_of
from app.schemas.problem import ProblemError
from app.schemas.shifts import WorkShift
from app.tasks.plan_demand import Demand
from solver.plans import fits


def for_solver(shifts: Sequence[WorkShift], demand: Demand) -> Iterator[solver.Shift]:
    """Raises `ProblemError` for a start that cannot be used."""
    minutes = list(map(minute_of, demand.names)) if shifts else []
    for index, shift in enumerate(shifts):
        breaks = [solver.Break(pause.after, pause.length) for pause in shift.breaks]
        free = solver.Shift(shift.length, breaks, None, shift.max)
        # A shift that fits nowhere is left to the solver, which says why.
        if not (shift.starts and isinstance(demand.jobs, Sequence) and fits(demand.jobs, free)):
            yield free
            continue
        starts: list[int] = []
        for place, start in enumerate(shift.starts):
            field, minute = f"shifts[{index}].starts[{place}]", minute_of(start)
            if minute is None:
                raise ProblemError.in_field(field, 'Give a time of day, such as "08:00".')
            if not (own := [n for n, each in enumerate(minutes) if each == minute]):
                detail = "No period starts then. A period's time of day is read from its name."
                raise ProblemError.in_field(field, detail)
            if not fits(demand.jobs, replace(free, starts=own)):
                detail = "From this start, the shift does not lie within the opening hours."
                raise ProblemError.in_field(field, detail)
            starts += own
        yield replace(free, starts=starts)
