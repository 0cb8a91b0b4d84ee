"""A plan for a rate, or for a forecast whose periods must each meet the targets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MIN_VALUE, check_range
from solver.jit import Ints
from solver.plans.choice import Choice
from solver.plans.opening import Opening
from solver.plans.problem import Problem
from solver.plans.progress import OnProgress, part
from solver.plans.question import Period
from solver.plans.result import Outlook, PeriodPlan, Plan, combined, rule_of
from solver.plans.steady.day import simulate_day, topped_up
from solver.plans.steady.periods import check_effort, plan_periods
from solver.plans.steady.queue import Steady
from solver.plans.whole_day import MORE_JOBS, Outcome
from solver.targets import Targets

MAX_PERIODS = 40_000  # a year of quarter-hours, with room to spare

# Planning the periods takes most of the time, and simulating them the rest.
_PLANNED = 0.9


def check(problem: Problem, demand: float | Sequence[Period] | None) -> None:
    """Raise `InvalidInputError` unless it can be planned. A forecast that is unread is None."""
    problem.check_startup()
    if isinstance(demand, Sequence):
        _check_periods(problem, demand)
        check_effort(problem, demand)
    elif demand is not None:
        check_range(demand, MIN_VALUE, "arrival_rate")
        problem.check_size(demand, "arrival_rate")


def _check_periods(problem: Problem, periods: Sequence[Period]) -> None:
    """Raise `InvalidInputError` unless this is a forecast. Its `index` is that of the period."""
    if not 1 <= len(periods) <= MAX_PERIODS:
        raise InvalidInputError(f"Give from 1 to {MAX_PERIODS:,} periods.", "periods")
    has_roster = any(period.staffed is not None for period in periods)
    for n, period in enumerate(periods):
        check_range(period.length, MIN_VALUE, f"periods[{n}].length", n)
        check_range(period.jobs, 0, f"periods[{n}].jobs", n)
        if period.jobs:
            check_range(period.arrival_rate, MIN_VALUE, f"periods[{n}].jobs", n)
        if period.service_time is not None:
            check_range(period.service_time, MIN_VALUE, f"periods[{n}].service_time", n)
        check_range(period.clock or 0, 0, f"periods[{n}].clock", n)
        if period.staffed is not None:
            check_range(period.staffed, 0, f"periods[{n}].staffed", n, MAX_SERVERS)
        elif has_roster and period.jobs:
            message = "Other periods say how many are staffed. Say it for each one that has jobs."
            raise InvalidInputError(message, f"periods[{n}].staffed", n)
    if has_roster and 0 not in problem.limited:
        message = "The numbers staffed are of the first kind, so it cannot be unlimited."
        raise InvalidInputError(message, "counts", 0)


def plan(problem: Problem, demand: float | Sequence[Period], report: OnProgress) -> Plan:
    """With its baseline, and the user's own roster if the periods have one."""
    if not isinstance(demand, Sequence):
        chosen, usual, others = plan_periods(problem, [Period(float(demand), 1.0)], report)
        return replace(combined(chosen), baseline=combined(usual), alternatives=tuple(others))
    opening, tick = Opening(demand, problem.asked.always_open), partial(report, _PLANNED)
    chosen, usual, others = plan_periods(problem, opening.periods, part(report, 0, _PLANNED))
    outcome, roster = simulate_day(problem, opening, chosen), own_roster(problem, opening.periods)
    if outcome and outcome.whole_day().falls_short and all(each.targets_met for each in chosen):
        sides = [chosen] if usual == chosen else [chosen, usual]
        added = [topped_up(outcome.days, each, tick) for each in sides]
        (chosen, outcome), usual, others = min(added, key=_rank), added[-1][0], ()
    return replace(
        _whole(problem, opening, chosen, outcome),
        baseline=_whole(problem, opening, usual, None),
        alternatives=tuple(others),
        with_more_jobs=_with_more_jobs(problem, opening, chosen),
        current=None if roster is None else _current(problem, opening, *roster, tick),
    ).in_given_order(opening)


def _rank(found: tuple[list[PeriodPlan], Outcome]) -> tuple[bool, float]:
    plans, outcome = found
    costs = [each.total_cost or sum(filter(None, each.rostered)) for each in plans]
    return outcome.whole_day().falls_short, float(outcome.days.opening.lengths @ costs)


def own_roster(problem: Problem, forecast: Sequence[Period]) -> tuple[Ints, Ints] | None:
    """The user's own rostered numbers and counts. The kinds after the first have their fewest."""
    if all(period.staffed is None for period in forecast):
        return None
    fewest = problem.fewest
    rostered, counts = (np.tile(n, (len(forecast), 1)) for n in (problem.rostered(fewest), fewest))
    rostered[:, 0] = [period.staffed or 0 for period in forecast]
    counts[:, 0] = problem.at_work(rostered[:, 0])
    return rostered, counts


def may_wait_past_period(targets: Targets, forecast: Sequence[Period]) -> bool:
    """Whether a job may be left to a later period and still be in time, as email may."""
    level, lengths = targets.service_level, [p.length for p in forecast if p.jobs]
    return bool(level and len(lengths) > 1 and level.within > min(lengths))


def _whole(
    problem: Problem, opening: Opening, plans: list[PeriodPlan], outcome: Outcome | None
) -> Plan:
    paid_time = problem.paid_time(opening.lengths, [[n or 0 for n in p.rostered] for p in plans])
    found = replace(combined(plans, opening.lengths), paid_time=paid_time)
    if not outcome:
        return found
    day, is_met = outcome.whole_day(), found.targets_met
    if may_wait_past_period(problem.targets, opening.periods) and not problem.max_occupancy:
        is_met |= not (day.falls_short or day.overtime)
    return replace(found, whole_day=day, targets_met=is_met)


def _with_more_jobs(problem: Problem, opening: Opening, plans: list[PeriodPlan]) -> Outlook | None:
    if np.count_nonzero(opening.jobs) != 1:
        outcome = simulate_day(problem, opening, plans, MORE_JOBS)
        return outcome.outlook() if outcome else None
    period, plan = opening.periods[busy := opening.jobs.argmax()], plans[busy]
    counts = tuple(1 if n is None else n for n in plan.counts)
    queue = Steady(problem, replace(period, jobs=MORE_JOBS * period.jobs))
    if not (found := queue.under(counts, Choice(0, 0.0, *rule_of(plan, problem.lag))).performance):
        return Outlook(0.0 if problem.targets.service_level else None, None, 0.0)
    return Outlook(found.service_level, found.mean_wait, found.abandonment)


def _current(
    problem: Problem, opening: Opening, rostered: Ints, counts: Ints, tick: Callable[[], None]
) -> Plan:
    plans, rows = [], zip(opening.periods, rostered.tolist(), counts.tolist(), strict=True)
    for period, paid, at_work in rows:
        tick()
        plan = Steady(problem, period).plan(tuple(at_work), with_delays=True, rostered=paid)
        plans.append(replace(plan, at_bound=[]))
    return _whole(problem, opening, plans, simulate_day(problem, opening, plans))
