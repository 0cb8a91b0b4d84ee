"""A rate, or each period of a forecast, planned as a steady queue with exact figures."""

from solver.plans.steady.periods import plan_periods
from solver.plans.steady.planning import MAX_PERIODS, check, may_wait_past_period, own_roster, plan

__all__ = ["MAX_PERIODS", "check", "may_wait_past_period", "own_roster", "plan", "plan_periods"]
