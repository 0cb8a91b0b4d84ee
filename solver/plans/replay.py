"""What a set of counts costs on the jobs of a log, whose bursts a mean rate would hide."""

import math
from functools import cache, reduce

import numpy as np

from solver.intervals import GROUPS
from solver.jit import Ints
from solver.performance import PERCENTILES, Percentiles, Performance
from solver.plans.counts import Pricing, best_counts, first_counts, minimise
from solver.plans.expanded import expanded_fleet, expanded_rule
from solver.plans.problem import Counts, Problem
from solver.plans.result import NO_CHOICE, Choice, PeriodPlan, describe
from solver.simulation import GAVE_UP, Records, Replayer
from solver.simulation.loop import Jobs

BLOCKS = 2 * GROUPS  # in pairs, one to choose on and one to score on

_STRETCH = 2000  # jobs from each block of a long log, which keeps a replay to a few milliseconds
_STRETCH_PER_SERVER = 20  # A larger fleet takes more jobs to fill.
# Delays from a thousandth of a mean job to thirty, each a tenth longer. A finer step would only
# fit the log's noise.
_LADDER = np.geomspace(1e-3, 30, 109)
_FIRST_RUNGS = 9  # spread over the ladder, since short delays all cost much the same
_FIRST_STEP = 4  # rungs. Over fewer, the noise of a log hides the trend.
_PEAKS = (0.25, 0.5, 0.75)  # quantiles of the demand that jobs meet, from which to search too
_SEED = 0  # The same log always gets the same plan.

Found = tuple[Counts, Choice]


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
        parts = np.array_split(np.arange(len(self.jobs.work)), BLOCKS)
        busy = float(self.jobs.work.sum()) / self.span / min(self.problem.fleet.service_rates)
        stretch, random = (
            int(max(_STRETCH, _STRETCH_PER_SERVER * busy)),
            np.random.default_rng(_SEED),
        )
        if not sampled or len(parts[-1]) <= stretch:
            return parts
        firsts = random.integers(len(parts[-1]) - stretch, size=BLOCKS).tolist()
        return [part[first : first + stretch] for part, first in zip(parts, firsts, strict=True)]

    def search(self) -> tuple[Found, Found]:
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

    def confirmed(self, counts: Counts, choice: Choice) -> Found:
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
        never = len(ladder) - 1

        @cache
        def price(rungs: tuple[int, ...]) -> Choice:
            choice = self.price(counts, order, tuple(ladder[rung] for rung in rungs))
            return choice._replace(cost=sum(rungs)) if choice.misses else choice

        def improved(rungs: tuple[int, ...], place: int) -> tuple[int, ...]:
            def moved(rung: int) -> tuple[int, ...]:
                earlier, later = rungs[:place], rungs[place + 1 :]
                return (*(min(r, rung) for r in earlier), rung, *(max(r, rung) for r in later))

            def sloped(rung: int) -> Choice:
                """Every delay that no job reaches costs the same, which would stop the search."""
                choice = price(moved(rung))
                is_idle = choice[:2] == price(moved(never))[:2]
                return Choice(True, rung) if is_idle and not choice.misses else choice

            starts = np.linspace(0, never, _FIRST_RUNGS).astype(int).tolist()
            if order[place] in self._last_rungs:
                starts = [self._last_rungs[order[place]]]
            start = min([rungs[place], *starts], key=lambda rung: sloped(rung)[:2])
            found = minimise(sloped, start, range(never), _FIRST_STEP)
            return min(rungs, moved(never), moved(found), key=lambda each: price(each)[:2])

        rungs, before, lowest = (0,) * len(order), None, min(costs[kind] for kind in order)
        places = [place for place in range(len(order) - 1, 0, -1) if costs[order[place]] > lowest]
        while rungs != before:
            before, rungs = rungs, reduce(improved, places, rungs)
        if price(rungs).misses:
            return NO_CHOICE
        self._last_rungs |= {order[n]: rungs[n] for n in places if 0 < rungs[n] < never}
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
