"""Feeding jobs to the event loop: a trace all at once, or generated traffic a block at a time."""

import math
from typing import NamedTuple

import numpy as np

from solver.fleet import Fleet
from solver.jit import Floats, Ints
from solver.rule import Rule, fastest_idle_rule
from solver.simulation.containers import empty_tournament
from solver.simulation.loop import NEVER_STARTED, Fates, Jobs, Position, Servers, advance
from solver.simulation.tables import Schedule, Tables, each_server, make_tables
from solver.simulation.trace import Trace

_NONE = np.empty(0)


class RandomIdle(NamedTuple):
    """Never wait, and take any idle server, each with the same chance."""

    seed: int = 0


class Records(NamedTuple):
    """What became of each job, in the trace's own order."""

    server: Ints  # or GAVE_UP, or NEVER_STARTED
    wait: Floats  # until it started or gave up, or else until the last event
    service: Floats  # 0 unless it was served
    cost: Floats  # of its wait, and of its service or its giving up


class Run:
    """One rule at work. It keeps a job until that one and all before it have left the queue."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._servers = Servers.at_start(tables)
        self._position = Position()
        self._jobs = Jobs(_NONE, _NONE, _NONE)
        self._fates = Fates(np.empty(0, np.int64), _NONE)

    @property
    def backlog(self) -> int:
        """How many jobs it is keeping."""
        return len(self._jobs.arrival)

    def feed(self, jobs: Jobs, *, last: bool, draws: Floats = _NONE) -> tuple[Jobs, Fates]:
        """Take more jobs, and return those whose fate is now known. After the `last`, all are."""
        kept = self.backlog
        if kept:
            jobs = Jobs(*map(np.concatenate, zip(self._jobs, jobs, strict=True)))
        count = len(jobs.arrival)
        fates = Fates(np.empty(count, np.int64), np.empty(count))
        fates.server[:kept], fates.left[:kept] = self._fates
        heap = empty_tournament(len(jobs.deadline))
        reached = advance(
            self._tables, self._servers, jobs, fates, draws, *heap, self._position, last
        )
        known = count if last else reached.head
        if last:
            fates.left[fates.server == NEVER_STARTED] = reached.now
        self._position = reached._replace(head=0, tail=count - known)
        self._jobs = Jobs(*(column[known:] for column in jobs))
        self._fates = Fates(fates.server[known:], fates.left[known:])
        settled = Jobs(*(column[:known] for column in jobs))
        return settled, Fates(fates.server[:known], fates.left[:known])


def replay(fleet: Fleet, rule: Rule | Schedule | RandomIdle, trace: Trace) -> Records:
    """Follow a rule on a trace, from an empty system until no job can start."""
    (jobs, order), draws = sort_jobs(fleet, trace), _NONE
    if isinstance(rule, RandomIdle):
        draws = np.random.default_rng([rule.seed, 1]).random(len(order))
        rule = fastest_idle_rule(fleet)
    _, fates = Run(make_tables(fleet, rule, trace.shifts)).feed(jobs, last=True, draws=draws)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return Records._make(column[place] for column in records_of(fleet, jobs, fates))


def sort_jobs(fleet: Fleet, trace: Trace) -> tuple[Jobs, Ints]:
    """A trace's jobs in order of arrival, and the index of each in the trace."""
    order = np.argsort(trace.arrival, kind="stable")
    arrival, deadline = trace.arrival[order], _NONE
    if trace.patience is not None:
        deadline = arrival + trace.patience[order]
    elif fleet.patience:
        random = np.random.default_rng(trace.seed)
        deadline = arrival + random.exponential(fleet.patience, len(order))
    return Jobs(arrival, trace.work[order], deadline), order


def records_of(fleet: Fleet, jobs: Jobs, fates: Fates) -> Records:
    # The two fates that are not servers are negative, and so index the entries added at the end.
    rates = np.append(fleet.service_rates, [math.inf, math.inf])
    prices = np.append(fleet.operating_costs, [0, 0])
    fees = np.append(each_server(fleet, fleet.fees), [0, fleet.abandonment_cost])
    startup = np.append(each_server(fleet, fleet.startup_times), [0, 0])[fates.server]
    wait, service = fates.left - jobs.arrival + startup, jobs.work / rates[fates.server]
    cost = (
        fleet.holding_cost * wait + prices[fates.server] * (startup + service) + fees[fates.server]
    )
    return Records(fates.server, wait, service, cost)
