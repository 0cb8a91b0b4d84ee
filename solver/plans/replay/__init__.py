"""One set of counts and delays for a log, chosen by replaying its jobs."""

from solver.plans.replay.held_out import MIN_JOBS, SIDES, saving_of
from solver.plans.replay.log import BLOCKS, in_window, offered_load
from solver.plans.replay.planning import check, check_trace, plan

__all__ = [
    "BLOCKS",
    "MIN_JOBS",
    "SIDES",
    "check",
    "check_trace",
    "in_window",
    "offered_load",
    "plan",
    "saving_of",
]
