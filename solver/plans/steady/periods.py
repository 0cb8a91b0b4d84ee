"""A forecast's periods, each planned as a steady queue of its own."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

from solver.errors import InvalidInputError
from solver.plans.choice import Choice
from solver.plans.counts import alternatives, best_counts, first_counts
from solver.plans.problem import Counts, Problem
from solver.plans.progress import OnProgress, part, ticker
from solver.plans.question import Period
from solver.plans.result import Alternative, PeriodPlan
from solver.plans.steady.queue import Steady

_SAFETY = 0.5  # times the root of the load: where square-root staffing starts a search
_AMPLE = 10  # times that root: so many spare servers that not one job in 1e12 waits
_TRIALS = 10  # sets of counts for each kind, which is about what a search prices
# By the number of kinds, about as many searches as end in a job's ten minutes. With neither a pool
# nor a patience, twice as many do.
_MAX_DISTINCT = {4: 10_000, 5: 3000}


def check_effort(problem: Problem, forecast: Sequence[Period]) -> None:
    """Raise `InvalidInputError` for a forecast that would take too long."""
    fleet, kinds = problem.fleet, len(problem.ranges)
    most = _MAX_DISTINCT.get(min(kinds, max(_MAX_DISTINCT)), math.inf)
    most *= 1 if fleet.unlimited or fleet.patience else 2
    if len({(period.arrival_rate, period.service_time) for period in forecast}) > most:
        raise InvalidInputError(
            f"With these {kinds} kinds, give at most {most:,} periods that differ in demand. "
            "Plan the forecast in parts, or round its volumes and times.",
            "periods",
        )


def plan_periods(
    problem: Problem, forecast: Sequence[Period], report: OnProgress
) -> tuple[list[PeriodPlan], list[PeriodPlan], Iterable[Alternative]]:
    """The best for each period, the best that holds no job back, and alternatives yet to be priced.

    Periods with the same demand are planned once.
    """
    keys = [(period.arrival_rate, period.service_time) for period in forecast]
    distinct = {key: Steady(problem, period) for key, period in zip(keys, forecast, strict=True)}
    # In order of work, so that each search can start from what the one before found.
    lengths = dict.fromkeys(sorted(distinct.values(), key=lambda queue: -queue.work), 0.0)
    for key, period in zip(keys, forecast, strict=True):
        lengths[distinct[key]] += period.length
    problem.check_size(next(iter(lengths)).work, "periods")
    is_shared = problem.asked.same_counts or len(lengths) == 1
    groups = [lengths] if is_shared else [{queue: 1.0} for queue in lengths]
    plans: dict[Steady, tuple[PeriodPlan, PeriodPlan]] = {}
    gap = [0] * len(problem.ranges)  # between the last group's two plans
    for done, queues in enumerate(groups):
        share = part(report, done / len(groups), (done + 1) / len(groups))
        tick = ticker(share, _TRIALS * len(problem.ranges) * len(queues))
        prompt, delayed = (cache(partial(_price, queues, tick, each)) for each in (False, True))
        first, most = _start(next(iter(queues)))
        usual = best_counts(problem, prompt, first, most)
        start = tuple(map(sum, zip(usual, gap, strict=True)))
        best = best_counts(problem, delayed, start if problem.is_allowed(start) else usual, most)
        if prompt(usual) < delayed(best):
            best = usual
        gap = [chosen - count for chosen, count in zip(best, usual, strict=True)]
        for queue in queues:
            plans[queue] = queue.plan(best, with_delays=True), queue.plan(usual, with_delays=False)
    chosen, baseline = ([plans[distinct[key]][side] for key in keys] for side in (0, 1))
    return chosen, baseline, alternatives(problem, delayed, best) if is_shared else ()


def _price(
    lengths: dict[Steady, float], tick: Callable[[], None], with_delays: bool, counts: Counts
) -> Choice:
    """The mean over periods that share their counts. The first is the busiest."""
    cost = assumed = 0.0
    total = sum(lengths.values())
    for queue, length in lengths.items():
        tick()
        choice = queue.delayed(counts) if with_delays else queue.prompt(counts)
        if choice.misses:
            return choice
        cost, assumed = cost + length * choice.cost, assumed + length * choice.assumed
    return Choice(0, cost / total, assumed=assumed / total)


def _start(queue: Steady) -> tuple[Counts, int]:
    """Where to search from, and the most of any kind that could be of use."""
    problem, work, cap = queue.problem, queue.work, queue.problem.max_occupancy or 1
    rates = problem.fleet.busy_rates
    safety = 0 if problem.fleet.unlimited else _SAFETY * math.sqrt(work * max(rates))
    load = work / min(rates[kind] for kind in problem.limited or [0])
    most = math.ceil(load / cap + _AMPLE * (1 + math.sqrt(load)))
    return first_counts(problem, max(work + safety, work / cap)), most
