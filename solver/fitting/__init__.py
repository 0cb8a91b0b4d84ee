"""From the arrays of a job log to speeds, patience, duty and periods. Times are in seconds."""

from solver.fitting.duty import Duty, infer_duty
from solver.fitting.history import DAY, HOUR, MIN_JOBS, History
from solver.fitting.patience import Patience, fill_in_waits, fit_patience
from solver.fitting.periods import Calendar, Period, find_periods, hours_of_the_day
from solver.fitting.pools import Pools, find_pools, pools_by_type, queues_differ
from solver.fitting.slots import find_slots
from solver.fitting.speeds import Speeds, fit_speeds
from solver.fitting.wrap_up import fit_wrap_up

__all__ = [
    "DAY",
    "HOUR",
    "MIN_JOBS",
    "Calendar",
    "Duty",
    "History",
    "Patience",
    "Period",
    "Pools",
    "Speeds",
    "fill_in_waits",
    "find_periods",
    "find_pools",
    "find_slots",
    "fit_patience",
    "fit_speeds",
    "fit_wrap_up",
    "hours_of_the_day",
    "infer_duty",
    "pools_by_type",
    "queues_differ",
]
