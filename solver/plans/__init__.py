"""How many of each kind of server, and when to overflow to each.

`counts` searches the counts. It is told what each set costs by `steady`, exactly, or by `replay`,
from a log. `whole_day` checks a forecast's periods together.
"""

from solver.plans.autoscaler import Autoscaler, Between
from solver.plans.days import ForecastError
from solver.plans.forecast import may_wait_past_period
from solver.plans.planning import plan
from solver.plans.problem import MAX_KINDS, MAX_PERIODS, Count, Period
from solver.plans.result import PeriodPlan, Plan
from solver.plans.shifts import MAX_BREAKS, MAX_SHIFTS, Break, Shift, fits

__all__ = [
    "MAX_BREAKS",
    "MAX_KINDS",
    "MAX_PERIODS",
    "MAX_SHIFTS",
    "Autoscaler",
    "Between",
    "Break",
    "Count",
    "ForecastError",
    "Period",
    "PeriodPlan",
    "Plan",
    "Shift",
    "fits",
    "may_wait_past_period",
    "plan",
]
