"""The steps from a fleet and its demand to a plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE, Fleet, check_range
from solver.plans.autoscaler import NEEDS_A_LOG, Autoscaler
from solver.plans.autoscaler_plan import plan_autoscaler
from solver.plans.counts import alternatives
from solver.plans.days import NO_ERROR, ForecastError
from solver.plans.forecast import plan_forecast
from solver.plans.held_out import held_out_saving
from solver.plans.periods import check_effort, plan_periods
from solver.plans.problem import Count, Period, Problem, check_periods
from solver.plans.progress import OnProgress
from solver.plans.replay import Replay
from solver.plans.result import Plan, combined
from solver.plans.shifts import Shift, check_schedule
from solver.simulation import Trace
from solver.targets import NO_TARGETS, Targets


def plan(
    fleet: Fleet,
    demand: float | Sequence[Period] | Trace,
    counts: Sequence[int | Count | None],
    *,
    fixed_costs: Sequence[float] = (),
    max_rostered: Sequence[int | None] = (),
    targets: Targets | None = None,
    shrinkage: float = 0.0,
    max_occupancy: float | None = None,
    same_counts: bool = False,
    lag: float = 0.0,
    autoscaler: Autoscaler | None = None,
    shifts: Sequence[Shift] = (),
    forecast_error: ForecastError | None = None,
    with_alternatives: bool = False,
    on_progress: OnProgress | None = None,
) -> Plan:
    """The cheapest counts and delays found that meet the targets.

    With a target and no price at all, the cheapest is the one with the fewest servers rostered.

    Args:
        fleet: One server of each kind.
        demand: An arrival rate, a forecast, or a log's jobs. Those are replayed, on one set of
            counts.
        counts: For each kind: a number, a `Count` to be chosen, or None for an unlimited pool.
        fixed_costs: For each kind, the cost of one server per unit of time, busy or not.
        max_rostered: For each kind that is chosen, the most that can be paid at once, or None.
        targets: What each period must achieve.
        shrinkage: The share of paid time that is lost. A chosen count is paid for as if it were
            count / (1 - shrinkage), rounded up.
        max_occupancy: The most that the limited servers may be busy, as a share of those that
            wait behind no delay.
        same_counts: Choose one set of counts for all the periods.
        lag: How much later than a delay above 0 your system acts.
        autoscaler: Runs the fleet's one unlimited pool. The demand must be a log's jobs.
        shifts: Those that the chosen kinds may work. A day is 86,400 units of time.
        forecast_error: How far real days stray from the forecast. With this or with shifts, the
            targets apply to the forecast as a whole, in simulation.
        with_alternatives: Where there is one set of counts, also price some others, for a plot.
        on_progress: Is told the share done, first as 0 when the arguments have been checked. It can
            stop the work by raising.

    >>> from solver import ServiceLevel
    >>> agents = Fleet([1 / 240], holding_cost=0)
    >>> aim = Targets(service_level=ServiceLevel(20, 0.8))
    >>> found = plan(agents, 100 / 1800, [Count()], fixed_costs=[1], targets=aim, shrinkage=0.3)
    >>> found.periods[0].counts, found.periods[0].rostered
    ([17], [25])
    """
    problem = Problem(
        fleet,
        counts,
        fixed_costs,
        targets or NO_TARGETS,
        shrinkage,
        max_occupancy,
        lag,
        max_rostered,
        has_autoscaler=bool(autoscaler),
    )
    report = on_progress or (lambda _: None)
    if isinstance(demand, Sequence):
        check_periods(demand)
        check_effort(problem, demand)
    if shifts or forecast_error:
        check_schedule(problem, demand, shifts, same_counts)
    if autoscaler:
        autoscaler.check(problem)
        if not isinstance(demand, Trace):
            raise InvalidInputError(NEEDS_A_LOG, "demand")
    report(0)
    if autoscaler and isinstance(demand, Trace):
        found = plan_autoscaler(problem, autoscaler, demand, with_alternatives, report)
    elif isinstance(demand, Trace):
        found = _from_log(problem, demand, with_alternatives, report)
    elif isinstance(demand, Sequence):
        if shifts or forecast_error:
            # Imported here, since SciPy takes half a second to load.
            from solver.plans.schedule import plan_schedule  # noqa: PLC0415

            error = forecast_error or NO_ERROR
            found = plan_schedule(problem, demand, shifts, error, same_counts, report)
        else:
            found = plan_forecast(problem, demand, same_counts, with_alternatives, report)
    else:
        found = _from_rate(problem, float(demand), with_alternatives, report)
    report(1)
    return found


def _from_rate(problem: Problem, rate: float, with_alternatives: bool, report: OnProgress) -> Plan:
    check_range(rate, MIN_VALUE, "arrival_rate")
    problem.check_size(rate, "arrival_rate")
    chosen, usual, others = plan_periods(
        problem, [Period(rate, 1.0)], True, with_alternatives, report
    )
    return replace(combined(chosen), baseline=combined(usual), alternatives=others)


def _from_log(problem: Problem, trace: Trace, with_alternatives: bool, report: OnProgress) -> Plan:
    log = Replay.of(problem, trace)
    jobs = np.concatenate(log.sample())
    sample = log if len(jobs) == len(trace.work) else log.part(jobs)
    best, usual = sample.search()
    report(0.4)
    others = tuple(alternatives(problem, sample.delayed, best[0])) if with_alternatives else ()
    if sample is not log:
        estimate, best, usual = best[1], log.confirmed(*best), log.confirmed(*usual)
        best = min(usual, best, key=lambda each: each[1])
        if estimate.cost and not (estimate.misses or best[1].misses):
            scale = best[1].cost / estimate.cost
            others = tuple(each._replace(total_cost=scale * each.total_cost) for each in others)
    report(0.6)
    chosen, baseline = (combined([log.plan(*each)]) for each in (best, usual))
    saving = held_out_saving(log, (best, usual))
    return replace(chosen, baseline=baseline, saving=saving, alternatives=others)
