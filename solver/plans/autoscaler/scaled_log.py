"""What an autoscaler's settings give on each block of a log's jobs.

Blocks are never joined to be scored, which would change the gaps that an idle timeout is about. The
whole log is replayed, and only the chosen blocks are counted. A block has the waits of its own
jobs, and the time that is worked and paid for until the next block begins. The last one ends with
the last arrival.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from solver import blocks
from solver.fleet import MAX_SERVERS
from solver.jit import Floats
from solver.performance import Performance
from solver.plans.choice import Choice, Delays, Order
from solver.plans.costs import Costs, Usage
from solver.plans.problem import Counts, Problem
from solver.plans.replay import BLOCKS
from solver.plans.result import AutoscalerPlan, PeriodPlan, describe
from solver.plans.sums import add_jobs, by_kind, figures_of, usage_of
from solver.simulation.autoscaler import Kinds, Ledger, Scaling, add_time, autoscale
from solver.simulation.loop import Fates, Jobs

PAID, TIME = -2, -1  # A row of sums is followed by the machines' paid time, and by its own time.

_SHORT_STRETCH = 500  # jobs from each block, where choosing more settings takes more replays
_SEED = 0  # The same log always gets the same plan.


class Setup(NamedTuple):
    """All that is chosen. The baseline has machines that are `always_on`, and launches none."""

    counts: Counts
    spares: int = 0
    idle_timeout: float = 0.0
    delay: float = math.inf
    always_on: int = 0


class ScaledLog:
    """A log's jobs, on a fleet whose pool has an autoscaler."""

    def __init__(self, problem: Problem, jobs: Jobs) -> None:
        assert problem.asked.autoscaler
        self.problem, self.autoscaler, self.jobs = problem, problem.asked.autoscaler, jobs
        fleet, count = problem.fleet, len(jobs.work)
        (self.pool,), self._rates = fleet.unlimited, np.array(fleet.service_rates)
        self.startup = fleet.startup_times[self.pool] if fleet.startup_times else 0.0
        self._edges = np.arange(BLOCKS + 1) * count // BLOCKS
        self._starts = jobs.arrival[self._edges.clip(max=count - 1)]
        self.times = np.diff(self._starts)
        self._ledger = Ledger.of(jobs, MAX_SERVERS)
        self.sums = cache(lambda setup: self._replay(setup)[0])

    def sample(self) -> "ScaledLog":
        """A stretch from each block of a long log. Each job keeps the gap that came before it."""
        (arrival, work, deadline), random = self.jobs, np.random.default_rng(_SEED)
        is_wide = self.problem.chosen or "delay" in self.autoscaler.chosen
        stretches = blocks.sample(len(work), BLOCKS, 0, random)
        kept = np.concatenate([each[: _SHORT_STRETCH if is_wide else None] for each in stretches])
        moved = np.cumsum(np.diff(arrival, prepend=arrival[0])[kept])
        if len(kept) == len(work) or moved[0] == moved[-1]:
            return self
        deadline = moved + (deadline - arrival)[kept] if len(deadline) else deadline
        return ScaledLog(self.problem, Jobs(moved, work[kept], deadline))

    def rule(self, setup: Setup) -> tuple[Order, Delays]:
        """No job is held back from a server that is idle."""
        order = (*(kind for kind in self.problem.limited if setup.counts[kind]), self.pool)
        return order, (0.0,) * len(order)

    def _replay(self, setup: Setup) -> tuple[Floats, int]:
        """A row of sums for each block, and the number of launches."""
        counts, ledger, given = np.array(setup.counts), self._ledger, self.autoscaler
        counts[self.pool] = setup.always_on
        kinds = Kinds(np.array(self.rule(setup)[0]), counts, self._rates, self.problem.startups)
        times = setup.idle_timeout, setup.delay and setup.delay + self.problem.lag, self.startup
        billing = bool(given.single_use), float(given.billing_increment)
        launches = autoscale(kinds, Scaling(setup.spares, *times, *billing), self.jobs, ledger)
        fates = Fates(ledger.kind, ledger.left)
        sums = add_jobs(self.problem, self.jobs, fates, self._edges, np.arange(len(counts)))
        time, last = np.zeros((len(counts) + 1, BLOCKS)), np.full(launches, len(counts))
        add_time(ledger.left, ledger.end, ledger.kind, self._starts, time)
        add_time(ledger.launch[:launches], ledger.paid_until, last, self._starts, time)
        by_kind(sums)[2][:], paid = time[:-1].T, time[-1] + setup.always_on * self.times
        return np.column_stack([sums, paid, self.times]), launches

    def _peak(self, launches: int) -> int:
        """The most machines that were paid for at once in the last replay."""
        launch, until = self._ledger.launch[:launches], self._ledger.paid_until[:launches]
        ended = np.searchsorted(np.sort(until), launch, side="right")
        return int((np.arange(1, launches + 1) - ended).max(initial=min(launches, 1)))

    def usage(self, sums: Floats) -> Usage:
        """In the units of one row of sums. The pool counts as busy for as long as it is paid."""
        usage = usage_of(sums[:PAID])
        usage.busy[self.pool] = float(sums[PAID])
        return usage

    def costs(self, setup: Setup, sums: Floats) -> Costs:
        """Likewise, at the search's prices. With no price at all, every machine counts as 1."""
        problem, time = self.problem, float(sums[TIME])
        if not problem.is_priced:
            owned = sum(problem.rostered(setup.counts)) - setup.counts[self.pool]
            return Costs(owned * time, float(sums[PAID]), 0.0, 0.0)
        fixed = problem.fixed_cost(setup.counts) * time
        return Costs.of(problem.fleet, fixed, self.usage(sums), problem.unpriced)

    def figures(self, setup: Setup, sums: Floats, waits: Floats | None = None) -> Performance:
        """Of one row of sums, over any length of time."""
        counts = list(setup.counts)
        counts[self.pool] = setup.always_on
        return figures_of(self.problem, counts, sums[:PAID], sums[TIME], waits)

    def plan(self, setup: Setup, choice: Choice) -> PeriodPlan:
        """All the figures, on the whole log."""
        (rows, launches), (kind, left, *_) = self._replay(setup), self._ledger
        waits = left - self.jobs.arrival + np.append(self.problem.startups, 0)[kind]
        figures = self.figures(setup, sums := rows.sum(axis=0), waits)
        sums /= sums[TIME]
        found = describe(self.problem, setup.counts, choice, figures, self.usage(sums))
        if setup.delay < math.inf:
            peak = self._peak(launches)
            mean = min(float(sums[PAID]), peak)  # Rounding can leave it a hair above.
            return replace(found, autoscaler=AutoscalerPlan(*setup[1:4], mean, peak))
        found.counts[self.pool] = found.rostered[self.pool] = setup.always_on
        return found
