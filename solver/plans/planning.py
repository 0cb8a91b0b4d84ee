"""The steps from a fleet and its demand to a plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MIN_VALUE, Fleet, check_range
from solver.plans.counts import Pricing, alternatives, best_counts, first_counts
from solver.plans.held_out import held_out_saving
from solver.plans.problem import Count, Counts, Period, Problem, check_periods
from solver.plans.replay import Replay
from solver.plans.result import Alternative, Choice, PeriodPlan, Plan
from solver.plans.steady import Steady
from solver.plans.whole_day import simulate_day
from solver.simulation import Trace
from solver.simulation.run import sort_jobs
from solver.targets import NO_TARGETS, Targets

OnProgress = Callable[[float], None]

_SAFETY = 0.5  # times the root of the load: where square-root staffing starts a search


def plan(
    fleet: Fleet,
    demand: float | Sequence[Period] | Trace,
    counts: Sequence[int | Count | None],
    *,
    fixed_costs: Sequence[float] = (),
    targets: Targets | None = None,
    shrinkage: float = 0.0,
    max_occupancy: float | None = None,
    same_counts: bool = False,
    lag: float = 0.0,
    with_alternatives: bool = False,
    on_progress: OnProgress | None = None,
) -> Plan:
    """The cheapest counts and delays found that meet the targets.

    Args:
        fleet: One server of each kind.
        demand: An arrival rate, a forecast, or a log's jobs. Those are replayed, on one set of
            counts.
        counts: For each kind: a number, a `Count` to be chosen, or None for an unlimited pool.
        fixed_costs: For each kind, the cost of one server per unit of time, busy or not.
        targets: What each period must achieve.
        shrinkage: The share of paid time that is lost. A chosen count is paid for as if it were
            count / (1 - shrinkage), rounded up.
        max_occupancy: The most that the limited servers may be busy, as a share of them all.
        same_counts: Choose one set of counts for all the periods.
        lag: How much later than a delay above 0 your system acts.
        with_alternatives: Where there is one set of counts, also price some others, for a plot.
        on_progress: Is told the share done, and can stop the work by raising.

    >>> from solver import ServiceLevel
    >>> agents = Fleet([1 / 240], holding_cost=0)
    >>> aim = Targets(service_level=ServiceLevel(20, 0.8))
    >>> found = plan(agents, 100 / 1800, [Count()], fixed_costs=[1], targets=aim, shrinkage=0.3)
    >>> found.periods[0].counts, found.periods[0].rostered
    ([17], [25])
    """
    problem = Problem(
        fleet, counts, fixed_costs, targets or NO_TARGETS, shrinkage, max_occupancy, lag
    )
    report = on_progress or (lambda _: None)
    if isinstance(demand, Trace):
        return _from_log(problem, demand, with_alternatives, report)
    if not isinstance(demand, Sequence):
        check_range(demand, MIN_VALUE, "arrival_rate")
    forecast = demand if isinstance(demand, Sequence) else [Period(float(demand), 1.0)]
    check_periods(forecast)
    keys = [(period.arrival_rate, period.service_time) for period in forecast]
    # In order of work, so that each search can start from what the one before found.
    distinct = {key: Steady(problem, period) for key, period in zip(keys, forecast, strict=True)}
    queues = sorted(distinct.values(), key=_work, reverse=True)
    _check_size(problem, _work(queues[0]), "periods" if forecast is demand else "arrival_rate")
    shared = same_counts or len(queues) == 1
    lengths = dict.fromkeys(queues, 0.0)
    for key, period in zip(keys, forecast, strict=True):
        lengths[distinct[key]] += period.length
    groups = [lengths] if shared else [{queue: 1.0} for queue in queues]
    plans: dict[Steady, tuple[PeriodPlan, PeriodPlan]] = {}
    shift = [0] * len(counts)
    others: tuple[Alternative, ...] = ()
    for done, group in enumerate(groups):
        first, tell = next(iter(group)), partial(report, 0.9 * done / len(groups))
        usual = best_counts(problem, _pricing(group, False, tell), _start(first))
        start = tuple(map(sum, zip(usual, shift, strict=True)))
        pricing = _pricing(group, True, tell)
        best = best_counts(problem, pricing, start if problem.is_allowed(start) else usual)
        best = min(best, usual, key=lambda each: _pricing(group, each is best, tell)(each)[:2])
        shift = [chosen - count for chosen, count in zip(best, usual, strict=True)]
        for queue in group:
            plans[queue] = queue.plan(best, with_delays=True), queue.plan(usual, with_delays=False)
        if shared and with_alternatives:
            others = tuple(alternatives(problem, pricing, best))
    chosen, baseline = ([plans[distinct[key]][side] for key in keys] for side in (0, 1))
    return replace(
        _whole(chosen, forecast),
        baseline=_whole(baseline, forecast),
        whole_day=simulate_day(problem, forecast, chosen) if len(forecast) > 1 else None,
        alternatives=others,
    )


def _work(queue: Steady) -> float:
    """The arrival rate at which the fleet's own service times would bring as much work."""
    return queue.arrival_rate * queue.problem.fleet.service_rates[0] / queue.fleet.service_rates[0]


def _start(queue: Steady) -> Counts:
    work, fleet = _work(queue), queue.problem.fleet
    safety = 0 if fleet.unlimited else _SAFETY * math.sqrt(work * max(fleet.busy_rates))
    return first_counts(
        queue.problem, max(work + safety, work / (queue.problem.max_occupancy or 1))
    )


def _check_size(problem: Problem, work: float, field: str) -> None:
    fleet = problem.fleet
    if not fleet.unlimited and (busy := work / max(fleet.busy_rates)) > MAX_SERVERS:
        raise InvalidInputError(
            f"This demand would keep {busy:,.0f} servers busy, and a plan has at most "
            f"{MAX_SERVERS:,}. Check the units of the times and rates.",
            field,
        )


def _pricing(lengths: dict[Steady, float], with_delays: bool, tell: Callable[[], None]) -> Pricing:
    """The mean cost over these periods, of which the first is the busiest."""

    def price(counts: Counts) -> Choice:
        total = 0.0
        for queue, length in lengths.items():
            tell()
            choice = queue.delayed(counts) if with_delays else queue.prompt(counts)
            if choice.misses:
                return choice
            total += length * choice.cost
        return Choice(False, total / sum(lengths.values()))

    return price


def _whole(periods: list[PeriodPlan], forecast: Sequence[Period]) -> Plan:
    lengths = [period.length for period in forecast]
    cost = sum(each.total_cost * length for each, length in zip(periods, lengths, strict=True))
    return Plan(periods, cost / sum(lengths), all(each.targets_met for each in periods))


def _from_log(problem: Problem, trace: Trace, with_alternatives: bool, report: OnProgress) -> Plan:
    span = float(np.ptp(trace.arrival))
    if span < MIN_VALUE or trace.shifts is not None:
        raise InvalidInputError(
            "Give jobs that arrive at different times, and no shifts.", "arrival"
        )
    log = Replay(problem, sort_jobs(problem.fleet, trace)[0], span)
    _check_size(problem, float(trace.work.sum()) / span, "work")
    report(0)
    jobs = np.concatenate(log.blocks(sampled=True))
    sample = log if len(jobs) == len(trace.work) else log.part(jobs)
    best, usual = sample.search()
    report(0.4)
    others = tuple(alternatives(problem, sample.delayed, best[0])) if with_alternatives else ()
    if sample is not log:
        estimate, best, usual = best[1], log.confirmed(*best), log.confirmed(*usual)
        best = min(usual, best, key=lambda each: each[1][:2])
        scale = (
            1.0
            if estimate.misses or best[1].misses or not estimate.cost
            else best[1].cost / estimate.cost
        )
        others = tuple(each._replace(total_cost=scale * each.total_cost) for each in others)
    report(0.6)
    chosen, baseline = (_whole([log.plan(*each)], [Period(1, 1)]) for each in (best, usual))
    saving = held_out_saving(log, (best, usual))
    return replace(chosen, baseline=baseline, saving=saving, alternatives=others)
