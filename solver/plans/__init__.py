"""How many of each kind of server, and when to overflow to each.

`planning` is the door. Each kind of plan is a package with a `check` and a `plan`, and the modules
beside them are what the kinds share. `solver` exports the Python API, and this what the service
needs besides.
"""

from solver.plans.opening import DAY, Opening
from solver.plans.planning import Demand, Source, answer, check
from solver.plans.problem import MAX_KINDS
from solver.plans.question import Question
from solver.plans.replay import MIN_JOBS, offered_load
from solver.plans.result import Bound, GivenUp, PeriodPlan, PlanKind
from solver.plans.schedule import MAX_BREAKS, MAX_SHIFTS, possible_starts
from solver.plans.steady import MAX_PERIODS, may_wait_past_period

__all__ = [
    "DAY",
    "MAX_BREAKS",
    "MAX_KINDS",
    "MAX_PERIODS",
    "MAX_SHIFTS",
    "MIN_JOBS",
    "Bound",
    "Demand",
    "GivenUp",
    "Opening",
    "PeriodPlan",
    "PlanKind",
    "Question",
    "Source",
    "answer",
    "check",
    "may_wait_past_period",
    "offered_load",
    "possible_starts",
]
