"""A plan whose targets apply to a forecast as a whole: with shifts, a forecast error, or both."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solver.jit import Ints
from solver.ordering import rank_servers
from solver.plans.choice import Choice, Delays, Order
from solver.plans.days import FEWEST_REPEATS, Days
from solver.plans.opening import Mask, Opening
from solver.plans.problem import Problem
from solver.plans.progress import OnProgress, part, ticker
from solver.plans.question import ForecastError, Period
from solver.plans.result import GivenUp, Plan, combined, describe
from solver.plans.schedule.needs import Broken, Needs
from solver.plans.schedule.program import Program
from solver.plans.schedule.response import Response
from solver.plans.schedule.roster import Roster
from solver.plans.schedule.trials import ENOUGH_REPEATS, Search, Trial
from solver.plans.steady import own_roster, plan_periods
from solver.plans.sums import figures_of, usage_of
from solver.plans.whole_day import MORE_JOBS, Outcome

# The days that confirm a schedule give the service level to a third of a point, and those that
# choose it to twice that. A forecast error also takes so many days, or as many as are quick.
_TO_CHOOSE, _TO_CONFIRM, _QUICK_JOBS = 400_000, 1_600_000, 2_000_000
_DAYS, _FEWEST_DAYS = 160, 32
_DELAYS = (0.03, 0.1, 0.2, 0.5, 1, 2)  # for a pool, in mean jobs
_RIVAL = 1.05  # The curves may misjudge one rule against another by this factor of the cost.
_FEW = 4  # servers busy at the peak. With so few, a low wage can beat a low cost for each job.
_COUNTED, _DRAWN = 0.1, 0.4  # shares of the time, after each period's own counts and the curves
_TRIALS = 5  # programs in a usual search, each with a step for every day and for its simulation

_Rule = tuple[Order, Delays]


def planned(problem: Problem, forecast: Sequence[Period], report: OnProgress) -> Plan:
    """It is chosen on one set of days, and its figures are from another."""
    asked, opening = problem.asked, Opening(forecast, problem.asked.always_open)
    roster, own = Roster(problem, opening), own_roster(problem, opening.periods)
    alone, *_ = plan_periods(problem, opening.periods, part(report, 0, _COUNTED))
    options = _options(roster, part(report, _COUNTED, _DRAWN))
    tick = ticker(part(report, _DRAWN, 1), _TRIALS * (opening.day[-1] + 2))
    days = partial(Days, problem, opening, repeats=_repeats(opening, asked.error))
    first, second = days(_TO_CHOOSE, seed=1), days(_TO_CONFIRM, seed=0)

    def searches(is_counted: Mask | None = None) -> tuple[Search, Search]:
        floor = asked.floor * (first.repeats >= ENOUGH_REPEATS)
        return Search(first, floor, tick, is_counted), Search(second, asked.floor, tick, is_counted)

    choosing, confirming = searches()
    _choose(options, choosing, confirming)
    covered = roster.rostered_for(np.array([[n or 0 for n in p.counts] for p in alone]))
    cover = Program(options[0], covered).people(0, tick)
    baseline = confirming.tried(cover, _suited(choosing, roster.counts(cover), options))
    if problem.max_occupancy and problem.fleet.unlimited:
        # The curves put someone in every period. Having nobody must pay, not just keep the cap.
        needs = _suited(choosing, nobody := roster.counts(0 * cover), options)
        if confirming.judged(nobody, needs).cost < confirming.best.cost:
            confirming.tried(0 * cover, needs)
    current = own and confirming.judged(own[1], _suited(choosing, own[1], options))
    found = _nearest(confirming, searches)
    if baseline.cost < found.cost and baseline.strain <= 1 and not baseline.broken:
        found = baseline  # The search pays a little for a better service, but never more than this.
    busier = Outcome(days(_TO_CHOOSE, growth=MORE_JOBS), found.outcome.staffing)
    return replace(
        _of_people(found),
        baseline=_of_people(baseline),
        with_more_jobs=busier.outlook(),
        current=_simulated(current, own[0], own[0]) if own and current else None,
    ).in_given_order(opening)


def _repeats(opening: Opening, error: ForecastError) -> int:
    days = len(np.unique(opening.day[opening.jobs > 0]))
    wanted = 0 if error == ForecastError() else min(_DAYS / days, _QUICK_JOBS / opening.jobs.sum())
    return math.ceil(max(wanted, _FEWEST_DAYS / days, FEWEST_REPEATS))


def _options(roster: Roster, report: OnProgress) -> list[Needs]:
    """Each rule with its curves. A small desk also has curves for each kind that is paid less."""
    problem, opening, rules = roster.problem, roster.opening, list(_rules(roster.problem))
    tick = ticker(report, len(rules) * np.count_nonzero(opening.jobs) / 2)
    responses = [Response(problem, opening, rule, tick) for rule in rules]
    main, wages = responses[0].main, problem.fixed_costs
    if (opening.jobs / opening.lengths).max() <= _FEW * problem.fleet.busy_rates[main]:
        cheaper = (k for k in problem.chosen if wages[k] < wages[main] and responses[0].capacity[k])
        responses += [Response(problem, opening, rules[0], tick, kind) for kind in cheaper]
    return [Needs(roster, response) for response in responses]


def _ranked(options: list[Needs]) -> tuple[list[Needs], list[Needs]]:
    """Those to try, which the curves cannot tell from the cheapest, and the rest."""
    if len(options) == 1:
        return options, []
    prices = {each: Program(each).price(each.response.budget) for each in options}
    best, second, *_ = ranked = sorted(options, key=prices.__getitem__)
    rivals = ranked[: 1 + (prices[second] < _RIVAL * prices[best])]
    # Prices in fractions of people say little of which kind suits a small desk.
    for each in ranked:
        if all(each.response.main != rival.response.main for rival in rivals):
            rivals.append(each)
    return rivals, [each for each in ranked if each not in rivals]


def _choose(options: list[Needs], choosing: Search, confirming: Search) -> None:
    """With more people, or another rule, if the days that confirm it need that."""
    rivals, others = _ranked(options)
    for needs in rivals:
        choosing.fit_budget(needs, needs.response.budget)
    choosing.move_people()
    first = confirming.tried(choosing.best.people, choosing.best.needs)
    found = confirming.repaired(first.people, first.needs)
    if found.strain > 1 or confirming.is_patched(found, first):
        confirming.fit_budget(found.needs, confirming.budget_for(found))
        for needs in (*rivals, *others):
            if confirming.best.strain > 1 and needs is not found.needs:
                confirming.fit_budget(needs, needs.response.budget)
        confirming.move_people()


def _nearest(confirming: Search, searches: Callable[[Mask], tuple[Search, Search]]) -> Trial:
    """If no schedule meets the targets, they are given up in the periods that miss them at best."""
    if (found := confirming.best).strain <= 1:
        return found
    utmost = confirming.repaired(confirming.proposed(found.needs, 0), found.needs)
    if utmost.strain <= 1:
        confirming.fit_budget(found.needs, confirming.budget_for(utmost))
        confirming.move_people()
        return confirming.best
    is_lost = utmost.outcome.strains(with_overtime=True) > 1
    # Those whom a quota allows are spread over their day, so it binds on all of that day.
    day, has_jobs = found.needs.roster.opening.day, found.needs.roster.opening.jobs > 0
    is_lost |= np.isin(day, day[is_lost]) & found.needs.roster.is_capped(utmost.people) & has_jobs
    found.needs.give_up(utmost.people, is_lost)
    choosing, confirming = searches(~is_lost)
    confirming.tried(utmost.people, found.needs)
    _choose([found.needs], choosing, confirming)
    found, strain = confirming.best, confirming.best.outcome.strain()
    lost: Broken = {("targets", None): is_lost} if strain > 1 and is_lost.any() else {}
    return found._replace(strain=strain, broken=found.broken | lost)


def _suited(search: Search, counts: Ints, options: list[Needs]) -> Needs:
    """The rule that does best with these counts."""
    by_rule = list({each.response.rule: each for each in reversed(options)}.values())
    if len(by_rule) == 1:
        return options[0]
    return min(by_rule, key=lambda each: search.judged(counts, each).rank)


def _rules(problem: Problem) -> Iterator[_Rule]:
    """Whoever is on shift takes jobs at once, the cheapest first, and only a pool is held back."""
    fleet, level, lag = problem.fleet, problem.targets.service_level, problem.lag
    order = tuple(k for k in rank_servers(fleet) if k in problem.limited and problem.ranges[k][-1])
    at_once = (0.0,) * len(order)
    if order:
        yield order, at_once
    for pool in sorted(fleet.unlimited):
        delays = {float(f"{n / max(fleet.service_rates):.2g}") + lag for n in _DELAYS}
        if level:  # A job that is handed over just then still starts in time.
            delays.add(level.within - float(problem.startups[pool]))
        for delay in [0.0, *sorted(each for each in delays if each > lag and order)]:
            yield (*order, pool), (*at_once, delay)


def _of_people(trial: Trial) -> Plan:
    roster, people = trial.needs.roster, trial.people
    rostered, paid = (roster.by_period(each @ people) for each in (roster.on_duty, roster.paid))
    in_the_way = []
    for (_, kind), periods in _given_up(trial).items():
        kinds = roster.problem.limited if kind is None else [kind]
        in_the_way += roster.binding(people, periods, kinds)
    return replace(
        _simulated(trial, rostered, paid),
        schedule=roster.assignments(people) if roster.shifts else None,
        in_the_way=tuple(dict.fromkeys(in_the_way)),
    )


def _given_up(trial: Trial) -> Broken:
    """Targets that are missed, if no periods were chosen for that, are missed in the worst."""
    if trial.strain <= 1 or ("targets", None) in trial.broken:
        return trial.broken
    strains = trial.outcome.strains(with_overtime=True)
    return trial.broken | {("targets", None): strains >= min(strains.max(), 1)}


def _simulated(trial: Trial, rostered: Ints, paid: Ints) -> Plan:
    """Those on a break are `paid`, but not `rostered`."""
    outcome, given_up = trial.outcome, _given_up(trial)
    problem, opening, plans = outcome.days.problem, outcome.days.opening, []
    for index, at_work in enumerate(map(tuple, outcome.staffing.counts.tolist())):
        sums, length = outcome.sums[index], opening.lengths[index]
        figures = figures_of(problem, at_work, sums, length) if sums.any() else None
        misses = any(periods[index] for periods in given_up.values())
        choice = Choice(float(misses), math.nan, *trial.needs.response.rule)
        usage = usage_of(sums / length)
        plan = describe(problem, at_work, choice, figures, usage, paid[index].tolist())
        on_duty = zip(plan.rostered, rostered[index].tolist(), strict=True)
        plans.append(replace(plan, rostered=[None if n is None else on for n, on in on_duty]))
    return replace(
        combined(plans, opening.lengths),
        whole_day=outcome.whole_day(by_day=True),
        paid_time=problem.paid_time(opening.lengths, paid),
        given_up=tuple(
            GivenUp(*bound, sorted(map(opening.as_given, np.flatnonzero(periods).tolist())))
            for bound, periods in given_up.items()
        ),
    )
