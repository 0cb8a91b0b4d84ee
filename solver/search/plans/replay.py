"""What a set of counts costs on the jobs of a log, whose bursts a mean rate would hide."""

import math
from functools import cache, reduce

import numpy as np

from solver.intervals import GROUPS, interval
from solver.jit import Floats, Ints
from solver.performance import PERCENTILES, Percentiles, Performance
from solver.search.plans.counts import Pricing, best_counts, first_counts, minimise
from solver.search.plans.expanded import expanded_fleet, expanded_rule
from solver.search.plans.problem import Counts, Problem
from solver.search.plans.result import NO_CHOICE, Choice, PeriodPlan, Saving, describe
from solver.simulation import GAVE_UP, Records, Replayer
from solver.simulation.loop import Jobs

_BLOCKS = 2 * GROUPS
_MIN_JOBS = 10 * _BLOCKS  # With fewer to a block, each would be mostly its empty start.
_STRETCH = 2000  # jobs from each block of a long log, which keeps a replay to a few milliseconds
_STRETCH_PER_SERVER = 20  # A larger fleet takes more jobs to fill.
# Delays from a thousandth of a mean job to thirty, each a tenth longer. A finer step would only
# fit the log's noise.
_LADDER = np.geomspace(1e-3, 30, 109)
_FIRST_RUNGS = 9  # spread over the ladder, since short delays all cost much the same
_PEAKS = (0.25, 0.5, 0.75)  # quantiles of the demand that jobs meet, from which to search too
_SEED = 0  # The same log always gets the same plan.


class Replay:
    """Some of a log's jobs, and the time over which they arrived."""

    def __init__(self, problem: Problem, jobs: Jobs, span: float) -> None:
        self.problem, self.jobs, self.span = problem, jobs, span
        self.prompt, self.delayed = cache(self._prompt), cache(self._delayed)
        self._expanded = cache(lambda counts: expanded_fleet(problem.fleet, counts))
        fleet, level, lag = problem.fleet, problem.targets.service_level, problem.lag
        usual = float(jobs.work.mean()) / max(fleet.service_rates) or span / len(jobs.work)
        rungs = {float(f"{delay:.2g}") + lag for delay in usual * _LADDER}
        if level:  # A job that is handed over just then still starts in time.
            rungs |= {
                level.within - t for t in fleet.startup_times or [0] if level.within - t > lag
            }
        self._ladder = [0.0, *sorted(rungs), math.inf]
        self._last_rungs: dict[int, int] = {}

    def part(self, jobs: Ints) -> "Replay":
        """Those jobs alone, with their share of the time."""
        columns = (column[jobs] if len(column) else column for column in self.jobs)
        return Replay(self.problem, Jobs(*columns), self.span * len(jobs) / len(self.jobs.work))

    def blocks(self, *, sampled: bool) -> list[Ints]:
        """The jobs in equal consecutive parts. If `sampled`, long ones are cut to a stretch."""
        parts = np.array_split(np.arange(len(self.jobs.work)), _BLOCKS)
        busy = float(self.jobs.work.sum()) / self.span / min(self.problem.fleet.service_rates)
        stretch, random = (
            int(max(_STRETCH, _STRETCH_PER_SERVER * busy)),
            np.random.default_rng(_SEED),
        )
        if not sampled or len(parts[-1]) <= stretch:
            return parts
        firsts = random.integers(len(parts[-1]) - stretch, size=_BLOCKS).tolist()
        return [part[first : first + stretch] for part, first in zip(parts, firsts, strict=True)]

    def search(self) -> tuple[tuple[Counts, Choice], tuple[Counts, Choice]]:
        """The best plan found, and the best that holds no job back."""
        problem, (arrival, work, _) = self.problem, self.jobs
        # A few servers are little use against bursts, so the cost can have a dip near the mean
        # demand and another near the demand that a job meets when it arrives.
        ends = np.sort(arrival + work / problem.fleet.service_rates[0])
        at_work = np.arange(1, len(work) + 1) - np.searchsorted(ends, arrival)
        rates = np.quantile(at_work, _PEAKS) * problem.fleet.service_rates[0]
        starts = {first_counts(problem, rate) for rate in (work.sum() / self.span, *rates)}

        def best_from(starts: set[Counts], pricing: Pricing) -> Counts:
            found = sorted({best_counts(problem, pricing, start) for start in starts})
            return min(found, key=lambda counts: pricing(counts)[:2])

        usual = best_from(starts, self.prompt)
        best = best_from(
            {usual, min(starts, key=lambda each: self.delayed(each)[:2])}, self.delayed
        )
        return (best, self.delayed(best)), (usual, self.prompt(usual))

    def confirmed(self, counts: Counts, choice: Choice) -> tuple[Counts, Choice]:
        """A plan from a sample of these jobs, with more servers if all of them need more."""
        delay_of = dict(zip(choice.order, choice.delays, strict=True))

        @cache
        def price(counts: Counts) -> Choice:
            order = self.problem.orders(counts)[0] if choice.misses else ()
            order = order or (
                *(k for k in self.problem.limited if counts[k] and k not in delay_of),
                *choice.order,
            )
            order = tuple(kind for kind in order if counts[kind])
            return self.price(counts, order, tuple(delay_of.get(kind, 0.0) for kind in order))

        if (whole := self.price(counts, choice.order, choice.delays)).misses:
            counts = best_counts(self.problem, price, counts)
            whole = price(counts)
        return counts, whole

    def plan(self, counts: Counts, choice: Choice) -> PeriodPlan:
        """The figures of a choice on these jobs."""
        if not choice.order:
            return describe(self.problem, counts, choice, None, False)
        records = self.records(counts, choice.order, choice.delays)
        waits = np.quantile(records.wait, PERCENTILES, method="inverted_cdf").tolist()
        performance = self._figures(counts, records, Percentiles(*waits))
        return describe(self.problem, counts, choice, performance, not choice.misses)

    def records(self, counts: Counts, order: tuple[int, ...], delays: tuple[float, ...]) -> Records:
        """What became of each job."""
        rule = expanded_rule(counts, order, delays)
        return Replayer(self._expanded(counts), rule).run_sorted(self.jobs)

    def price(self, counts: Counts, order: tuple[int, ...], delays: tuple[float, ...]) -> Choice:
        """Replay one rule. The kinds with an infinite delay are left out."""
        problem, used = self.problem, sum(map(math.isfinite, delays))
        order, delays = order[:used], delays[:used]
        if not order:
            return NO_CHOICE
        figures, cap = (
            self._figures(counts, self.records(counts, order, delays)),
            problem.max_occupancy,
        )
        limited = [counts[kind] for kind in problem.limited]
        busy = np.dot(limited, [figures.utilization[kind] for kind in problem.limited])
        if problem.targets.are_met_by(figures) and not (cap and busy > cap * sum(limited)):
            return Choice(False, problem.fixed_cost(counts) + figures.average_cost, order, delays)
        capacity = sum(counts[kind] * problem.fleet.busy_rates[kind] for kind in order)
        return Choice(True, -capacity, order, delays)

    def _prompt(self, counts: Counts) -> Choice:
        orders = self.problem.prompt_orders(counts)
        return min(self.price(counts, order, (0.0,) * len(order)) for order in orders)

    def _delayed(self, counts: Counts) -> Choice:
        found = (
            self._tuned(counts, order) for order in self.problem.orders(counts) if len(order) > 1
        )
        return min([self.prompt(counts), *found], key=lambda choice: choice[:2])

    def _tuned(self, counts: Counts, order: tuple[int, ...]) -> Choice:
        """Move each kind's delay along the ladder in turn, keeping the delays rising."""
        ladder, costs = self._ladder, self.problem.fleet.costs_per_job

        @cache
        def price(rungs: tuple[int, ...]) -> Choice:
            choice = self.price(counts, order, tuple(ladder[rung] for rung in rungs))
            return choice._replace(cost=sum(rungs)) if choice.misses else choice

        def improved(rungs: tuple[int, ...], place: int) -> tuple[int, ...]:
            def moved(rung: int) -> tuple[int, ...]:
                earlier, later = rungs[:place], rungs[place + 1 :]
                return (*(min(r, rung) for r in earlier), rung, *(max(r, rung) for r in later))

            starts = np.linspace(0, len(ladder) - 1, _FIRST_RUNGS).astype(int).tolist()
            if order[place] in self._last_rungs:
                starts = [self._last_rungs[order[place]]]
            start = min([rungs[place], *starts], key=lambda rung: price(moved(rung))[:2])
            return moved(minimise(lambda rung: price(moved(rung)), start, range(len(ladder))))

        rungs, before, lowest = (0,) * len(order), None, min(costs[kind] for kind in order)
        places = [place for place in range(len(order) - 1, 0, -1) if costs[order[place]] > lowest]
        while rungs != before:
            before, rungs = rungs, reduce(improved, places, rungs)
        if price(rungs).misses:
            return NO_CHOICE
        self._last_rungs |= {order[n]: rungs[n] for n in places if 0 < rungs[n] < len(ladder) - 1}
        return price(rungs)

    def _figures(
        self, counts: Counts, records: Records, waits: Percentiles | None = None
    ) -> Performance:
        fleet, level, jobs = (
            self.problem.fleet,
            self.problem.targets.service_level,
            len(records.wait),
        )
        kind_of = np.append(np.repeat(range(len(counts)), counts), [len(counts)] * 2)[
            records.server
        ]
        served, service = (
            np.bincount(kind_of, each, len(counts) + 1)[:-1] for each in (None, records.service)
        )
        busy = (service + served * np.array(fleet.startup_times or 0.0)) / self.span
        waited = float(records.wait.sum())
        return Performance(
            average_cost=float(records.cost.sum()) / self.span,
            mean_queue_length=waited / self.span,
            mean_wait=waited / jobs,
            mean_time_in_system=(waited + float(service.sum())) / jobs,
            utilization=(busy / np.maximum(counts, 1)).tolist(),
            utilization_pooled=False,
            rule_pooled=False,
            abandonment=np.count_nonzero(records.server == GAVE_UP) / jobs,
            share_waiting=np.count_nonzero(records.wait) / jobs,
            service_level=np.count_nonzero(records.in_time(level.within)) / jobs if level else None,
            wait_percentiles=waits,
        )


def held_out_saving(log: Replay) -> Saving | None:
    """Plan on half of the blocks, score on the others, and swap. None if the log is too short."""
    if len(log.jobs.work) < _MIN_JOBS:
        return None
    whole, sample = log.blocks(sampled=False), log.blocks(sampled=True)
    # A coin decides within each pair, so that neither half gets only the nights.
    side = (
        np.arange(_BLOCKS) + np.random.default_rng(_SEED).integers(2, size=GROUPS).repeat(2)
    ) % 2
    costs: Floats = np.zeros((2, _BLOCKS))
    is_met = True
    for half in (0, 1):
        chosen = log.part(
            np.concatenate([sample[n] for n in np.flatnonzero(side != half)])
        ).search()
        blocks = np.flatnonzero(side == half)
        scored = log.part(np.concatenate([whole[n] for n in blocks]))
        sizes = np.array([len(whole[n]) for n in blocks])
        for row, (counts, choice) in enumerate(chosen):
            if not choice.order:
                return None
            each = scored.records(counts, choice.order, choice.delays).cost
            fixed = log.problem.fixed_cost(counts) * scored.span / len(each)
            costs[row, blocks] = np.add.reduceat(each, np.cumsum(sizes) - sizes) + fixed * sizes
        is_met &= not scored.price(chosen[0][0], *chosen[0][1][2:]).misses
    if not costs[1].any():
        return None
    ratio = float(costs[0].sum() / costs[1].sum())
    return Saving(
        1 - ratio, interval(1 - ratio, (ratio * costs[1] - costs[0]) / costs[1].mean()), is_met
    )
