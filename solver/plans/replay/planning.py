"""The steps from a log to counts and delays, their baseline, and the saving on other jobs."""

from dataclasses import replace

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE
from solver.plans.counts import alternatives
from solver.plans.problem import Problem
from solver.plans.progress import OnProgress
from solver.plans.replay.held_out import held_out_saving
from solver.plans.replay.log import Replay, offered_load
from solver.plans.result import Plan, combined
from solver.simulation import Trace
from solver.simulation.run import sort_jobs

# Shares of the time. The search on the sample takes about as long as those on its two halves.
_SEARCHED, _CONFIRMED = 0.4, 0.6


def check(problem: Problem, trace: Trace | None) -> None:
    """Raise `InvalidInputError` unless it can be planned. A log that is unread is None."""
    problem.check_startup()
    check_trace(problem, trace)


def check_trace(problem: Problem, trace: Trace | None) -> None:
    """Raise `InvalidInputError` unless these jobs can be replayed."""
    if trace is None:
        return
    if np.ptp(trace.arrival) < MIN_VALUE or trace.shifts is not None:
        message = "Give jobs that arrive at different times, and no shifts."
        raise InvalidInputError(message, "arrival")
    fastest = max(problem.fleet.service_rates)
    problem.check_size(offered_load(trace.arrival, trace.work / fastest) * fastest, "work")


def plan(problem: Problem, trace: Trace, report: OnProgress) -> Plan:
    """A long log is searched on a sample, and the plan then confirmed on all of it."""
    first, last = float(trace.arrival.min()), float(trace.arrival.max())
    log = Replay(problem, sort_jobs(problem.fleet, trace)[0], last - first, last)
    jobs = np.concatenate(log.sample())
    sample = log if len(jobs) == len(trace.work) else log.part(jobs)
    best, usual = sample.search()
    report(_SEARCHED)
    others = tuple(alternatives(problem, sample.delayed, best[0]))
    if sample is not log:
        estimate, best, usual = best[1], log.confirmed(*best), log.confirmed(*usual)
        best = min(usual, best, key=lambda each: each[1])
        if estimate.cost and not (estimate.misses or best[1].misses):
            scale = best[1].cost / estimate.cost
            others = tuple(each._replace(total_cost=scale * each.total_cost) for each in others)
    report(_CONFIRMED)
    chosen, baseline = (combined([log.plan(*each)]) for each in (best, usual))
    saving = held_out_saving(log, (best, usual))
    return replace(chosen, baseline=baseline, saving=saving, alternatives=others)
