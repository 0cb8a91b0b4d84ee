"""The mathematics: best rules, plans, the formula, policy iteration, evaluation and simulation.

The names listed here are the Python API. Everything else is internal.
"""

from solver.errors import ConvergenceError, InvalidInputError, SolverError, TooLargeError
from solver.evaluation import evaluate
from solver.exact import Solution, solve
from solver.fleet import Fleet
from solver.formula import heuristic
from solver.performance import Performance
from solver.plans.planning import plan
from solver.plans.question import (
    Autoscaler,
    Between,
    Break,
    Count,
    CurrentSettings,
    ForecastError,
    Period,
    Shift,
)
from solver.plans.result import Plan
from solver.rule import DispatchRule, ThresholdRule
from solver.search import BestRule, optimize
from solver.simulation import Shifts, Simulation, Trace, Traffic, simulate
from solver.system import QueueSystem
from solver.targets import ServiceLevel, Targets

__all__ = [
    "Autoscaler",
    "BestRule",
    "Between",
    "Break",
    "ConvergenceError",
    "Count",
    "CurrentSettings",
    "DispatchRule",
    "Fleet",
    "ForecastError",
    "InvalidInputError",
    "Performance",
    "Period",
    "Plan",
    "QueueSystem",
    "ServiceLevel",
    "Shift",
    "Shifts",
    "Simulation",
    "Solution",
    "SolverError",
    "Targets",
    "ThresholdRule",
    "TooLargeError",
    "Trace",
    "Traffic",
    "evaluate",
    "heuristic",
    "optimize",
    "plan",
    "simulate",
    "solve",
]
