"""How many of each kind of server, and when to overflow to each.

`planning` is the door. Each kind of plan is a package with a `check` and a `plan`, and the modules
beside them are what the kinds share.
"""

from solver.plans.opening import DAY, Opening
from solver.plans.planning import Demand, Source, answer, check, plan
from solver.plans.problem import MAX_KINDS
from solver.plans.question import (
    Autoscaler,
    Between,
    Break,
    Count,
    CurrentSettings,
    ForecastError,
    Period,
    Question,
    Shift,
)
from solver.plans.replay import MIN_JOBS, offered_load
from solver.plans.result import Bound, GivenUp, PeriodPlan, Plan, PlanKind
from solver.plans.schedule import MAX_BREAKS, MAX_SHIFTS, possible_starts
from solver.plans.steady import MAX_PERIODS, may_wait_past_period

__all__ = [
    "DAY",
    "MAX_BREAKS",
    "MAX_KINDS",
    "MAX_PERIODS",
    "MAX_SHIFTS",
    "MIN_JOBS",
    "Autoscaler",
    "Between",
    "Bound",
    "Break",
    "Count",
    "CurrentSettings",
    "Demand",
    "ForecastError",
    "GivenUp",
    "Opening",
    "Period",
    "PeriodPlan",
    "Plan",
    "PlanKind",
    "Question",
    "Shift",
    "Source",
    "answer",
    "check",
    "may_wait_past_period",
    "offered_load",
    "plan",
    "possible_starts",
]
