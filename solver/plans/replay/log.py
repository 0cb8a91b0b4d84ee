"""What a set of counts costs on the jobs of a log, whose bursts a mean rate would hide.

Every bill is for one window, from the first arrival to the last. Every job's wait counts in full.
"""

import math
from functools import cache, partial

import numpy as np

from solver import blocks
from solver.intervals import GROUPS
from solver.jit import Floats, Ints
from solver.ordering import rank_servers
from solver.plans.choice import NO_CHOICE, Choice, Delays, Order
from solver.plans.counts import Pricing, best_counts, first_counts
from solver.plans.expanded import expanded_fleet, expanded_rule
from solver.plans.problem import Counts, Problem
from solver.plans.replay.ladder import ladder_of, tuned
from solver.plans.result import PeriodPlan, describe
from solver.plans.sums import add_jobs, by_kind, figures_of, usage_of
from solver.simulation.loop import Fates, Jobs
from solver.simulation.run import Run
from solver.simulation.tables import make_tables

BLOCKS = 2 * GROUPS  # in pairs, one to choose on and one to score on

_PEAKS = (0.25, 0.5, 0.75)  # quantiles of the demand that jobs meet, from which to search too
_NOISE = 0.005  # of a replay's cost. Looking for less takes four times as long, and fits chance.
_SEED = 0  # The same log always gets the same plan.

Found = tuple[Counts, Choice]


def in_window(arrival: Floats, lengths: Floats) -> Floats:
    """How much of each job comes before the last arrival, if none waits."""
    return np.minimum(lengths, float(arrival.max()) - arrival)


def offered_load(arrival: Floats, lengths: Floats) -> float:
    """The mean number of jobs in service, if none waits. One that is stuck adds at most 1."""
    return float(in_window(arrival, lengths).sum() / np.ptp(arrival))


class Replay:
    """Some of a log's jobs, the time over which they arrived, and when the log's last job did."""

    def __init__(self, problem: Problem, jobs: Jobs, span: float, end: float) -> None:
        self.problem, self.jobs, self.span, self._end = problem, jobs, span, end
        self.prompt, self.delayed = cache(self._prompt), cache(self._delayed)
        self._expanded = cache(lambda counts: expanded_fleet(problem.fleet, counts))
        fastest = max(problem.fleet.service_rates)
        self._work = float(np.minimum(jobs.work, span * fastest).sum())  # A stuck job is cut short.
        mean_job = self._work / len(jobs.work) / fastest
        self._ladder = ladder_of(problem, mean_job or span / len(jobs.work))
        # A job that starts by then is paid for in full, whichever kind serves it.
        longest = jobs.work / min(problem.fleet.service_rates) + problem.startups.max()
        self._in_full = np.where(longest > span, -math.inf, end - longest)

    def part(self, jobs: Ints) -> "Replay":
        """Those jobs alone, with their share of the time."""
        columns = (column[jobs] if len(column) else column for column in self.jobs)
        span = self.span * len(jobs) / len(self.jobs.work)
        return Replay(self.problem, Jobs(*columns), span, self._end)

    def sample(self) -> list[Ints]:
        """The jobs in blocks. Those of a long log are cut short."""
        busy = self._work / self.span / min(self.problem.fleet.service_rates)
        return blocks.sample(len(self.jobs.work), BLOCKS, busy, np.random.default_rng(_SEED))

    def search(self) -> tuple[Found, Found]:
        """The best plan found, and the best that holds no job back."""
        problem, (arrival, work, _) = self.problem, self.jobs
        # A few servers are little use against bursts, so the cost can have a dip near the mean
        # demand and another near the demand that a job meets when it arrives.
        fastest = max(problem.fleet.service_rates)
        ends = np.sort(arrival + work / fastest)
        at_work = np.arange(1, len(work) + 1) - np.searchsorted(ends, arrival)
        rates = self._work / self.span, *np.quantile(at_work, _PEAKS) * fastest
        starts = [first_counts(problem, rate) for rate in rates]

        def best_from(starts: list[Counts], pricing: Pricing) -> Counts:
            found = (best_counts(problem, pricing, n, close_enough=_NOISE) for n in starts)
            return min(found, key=pricing)

        usual = best_from(starts, self.prompt)
        best = best_from([usual, min(starts, key=self.delayed)], self.delayed)
        return (best, self.delayed(best)), (usual, self.prompt(usual))

    def confirmed(self, counts: Counts, choice: Choice) -> Found:
        """A plan from a sample of these jobs, with more servers if all of them need more."""
        problem, delay_of = self.problem, dict(zip(choice.order, choice.delays, strict=True))
        new = [k for k in rank_servers(problem.fleet) if k in problem.limited and k not in delay_of]

        @cache
        def price(counts: Counts) -> Choice:
            order = problem.orders(counts)[0] if choice.misses else (*new, *choice.order)
            order = tuple(kind for kind in order if counts[kind])
            return self.price(counts, order, tuple(delay_of.get(kind, 0.0) for kind in order))

        if (whole := self.price(counts, choice.order, choice.delays)).misses:
            counts = best_counts(problem, price, counts)
            whole = price(counts)
        return counts, whole

    def plan(self, counts: Counts, choice: Choice) -> PeriodPlan:
        """The figures of a choice on these jobs."""
        if not choice.order:
            return describe(self.problem, counts, choice, None)
        (sums,), fates = self.replay(counts, choice.order, choice.delays)
        startups = np.append(self.problem.startups.repeat(counts), [0, 0])[fates.server]
        waits = fates.left - self.jobs.arrival + startups
        figures = figures_of(self.problem, counts, sums, self.span, waits)
        return describe(self.problem, counts, choice, figures, usage_of(sums / self.span))

    def replay(
        self, counts: Counts, order: Order, delays: Delays, firsts: Ints | None = None
    ) -> tuple[Floats, Fates]:
        """The sums of all the jobs, or of those from each of the `firsts`, and each job's fate."""
        problem, jobs, kinds = self.problem, self.jobs, len(counts)
        firsts = np.array([0, len(jobs.work)]) if firsts is None else firsts
        tables = make_tables(self._expanded(counts), expanded_rule(counts, order, delays), None)
        fates, kind_of = Run(tables).feed(jobs, last=True)[1], np.repeat(range(kinds), counts)
        sums = add_jobs(problem, jobs, fates, firsts, kind_of)
        cut = np.flatnonzero((fates.left > self._in_full) & (fates.server >= 0))
        kind, row = kind_of[fates.server[cut]], np.searchsorted(firsts, cut, "right") - 1
        held = problem.startups[kind] + jobs.work[cut] / np.take(problem.fleet.service_rates, kind)
        paid = np.minimum(held, self._end - fates.left[cut]).clip(0, self.span)
        np.subtract.at(by_kind(sums)[2], (row, kind), held - paid)
        return sums.clip(0), fates  # Rounding can leave a hair less than no time.

    def price(self, counts: Counts, order: Order, delays: Delays) -> Choice:
        """Replay one rule. The kinds with an infinite delay are left out."""
        problem, used = self.problem, sum(map(math.isfinite, delays))
        order, delays = order[:used], delays[:used]
        if not order:
            return NO_CHOICE
        (sums,), _ = self.replay(counts, order, delays)
        figures, usage = figures_of(problem, counts, sums, self.span), usage_of(sums / self.span)
        is_over_cap = problem.is_over_cap(counts, usage.busy, order, delays)
        if is_over_cap or not problem.targets.are_met_by(figures):
            return problem.miss(counts, order, delays)
        assumed = usage.lost * problem.fleet.abandonment_cost if problem.is_loss_free else 0.0
        cost = problem.fixed_cost(counts) + problem.running_cost(usage)
        return Choice(0, cost, order, delays, assumed)

    def _prompt(self, counts: Counts) -> Choice:
        orders = self.problem.prompt_orders(counts)
        return min(self.price(counts, order, (0.0,) * len(order)) for order in orders)

    def _delayed(self, counts: Counts) -> Choice:
        found = [self.prompt(counts)]
        for order in (each for each in self.problem.orders(counts) if len(each) > 1):
            costs = [self.problem.fleet.costs_per_job[kind] for kind in order]
            found.append(tuned(self._ladder, costs, partial(self.price, counts, order)))
        return min(found)
