"""Simulation, for what has no formula: other traffic, rules by time waited, and percentiles."""

import numpy as np

from solver.rule import DispatchRule
from solver.simulation import autoscaler
from solver.simulation.comparison import Simulation, simulate
from solver.simulation.loop import GAVE_UP, NEVER_STARTED, Fates, Jobs
from solver.simulation.run import RandomIdle, Records, replay
from solver.simulation.slots import add_up
from solver.simulation.tables import Schedule
from solver.simulation.trace import Shifts, Trace
from solver.simulation.traffic import (
    DEFAULT_JOBS,
    MAX_BURST,
    MAX_CV,
    MAX_JOBS,
    MAX_PROFILE,
    Traffic,
)
from solver.system import QueueSystem

__all__ = [
    "DEFAULT_JOBS",
    "GAVE_UP",
    "MAX_BURST",
    "MAX_CV",
    "MAX_JOBS",
    "MAX_PROFILE",
    "NEVER_STARTED",
    "RandomIdle",
    "Records",
    "Schedule",
    "Shifts",
    "Simulation",
    "Trace",
    "Traffic",
    "replay",
    "simulate",
    "warm_up",
]


def warm_up() -> None:
    """Load every kernel, compiling those that are not in the cache on disk."""
    simulate(QueueSystem(1, [2]), DispatchRule([1]), Traffic(jobs=1))
    times, indices = np.empty(0), np.empty(0, np.int64)
    jobs, fates = Jobs(times, times, times), Fates(indices, times)
    add_up(jobs, fates, indices, times, indices, times, 0.0, np.empty((0, 0)))
    autoscaler.warm_up()
