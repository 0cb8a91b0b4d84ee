"""What may be asked of an autoscaler."""

import math

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MAX_VALUE, MIN_VALUE, check_range
from solver.plans.problem import Counts, Problem
from solver.plans.question import SETTINGS, CurrentSettings
from solver.plans.replay import check_trace
from solver.simulation import Trace

_FREE_MACHINES = (
    "Give the pool an operating cost of its own, which is what a machine costs while it is on. If "
    "machines are free, more spares are always better."
)


def check(problem: Problem, trace: Trace | None) -> None:
    """Raise `InvalidInputError` unless it can be planned. A log that is unread is None."""
    autoscaler = problem.asked.autoscaler
    assert autoscaler
    for setting in SETTINGS:
        (least, most), field = autoscaler.bounds(setting), f"autoscaler.{setting}"
        for value in (least, most)[: 1 + (most != math.inf)]:
            _check(value, field)
        if least > most:
            raise InvalidInputError("Give a min that is no more than the max.", field)
    if autoscaler.billing_increment:
        check_range(autoscaler.billing_increment, MIN_VALUE, "autoscaler.billing_increment")
    fleet, pool = problem.fleet, min(problem.fleet.unlimited, default=0)
    if len(fleet.unlimited) != 1:
        message = "An autoscaler needs an unlimited pool, and no other beside it."
        raise InvalidInputError(message, "autoscaler")
    if problem.is_priced and (pool in problem.unpriced or not fleet.operating_costs[pool]):
        raise InvalidInputError(_FREE_MACHINES, "operating_costs", pool)
    if autoscaler.current:
        _check_current(problem, autoscaler.current, pool)
    check_trace(problem, trace)


def current_counts(problem: Problem, current: CurrentSettings) -> Counts:
    """Of every kind."""
    given = dict(zip(problem.limited, map(int, current.owned), strict=False))
    return tuple(given.get(kind, fewest) for kind, fewest in enumerate(problem.fewest))


def _check_current(problem: Problem, current: CurrentSettings, pool: int) -> None:
    for setting in SETTINGS:
        _check(getattr(current, setting), f"autoscaler.current.{setting}")
    field = "autoscaler.current.owned"
    for count in current.owned:
        _check(count, field)
    if len(current.owned) not in (0, pool, len(problem.limited)):
        message = f"Give a count for each kind of server but the pool: {len(problem.limited)}."
        raise InvalidInputError(message, field)
    if problem.room(current_counts(problem, current)) < 0:
        raise InvalidInputError(f"A plan has at most {MAX_SERVERS:,} servers in all.", field)


def _check(value: float, field: str) -> None:
    is_count = field.endswith(("spares", "owned"))
    check_range(value, 0, field, None, MAX_SERVERS if is_count else MAX_VALUE)
    if is_count and value % 1:
        raise InvalidInputError("Give a whole number.", field)
