"""The rules that a dispatcher would have followed, asking again whenever the roster changed."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from app.advice.fit import Queueing
from app.advice.objective import Objective
from solver import BestRule, DispatchRule
from solver.jit import Floats, Ints
from solver.rule import BaselineName, cheapest_idle_rule, fastest_idle_rule
from solver.search import better_baseline
from solver.simulation import Schedule

# These keep the making of rules to a second or two. Past them, the saving is understated.
_MAX_CHANGES = 4000  # of roster
_MAX_RULES = 800
_MAX_THRESHOLDS = 20_000  # over all the rules
_MAX_SERVICE_LEVELS = 12  # Each takes a search by simulation.


class Situations(NamedTuple):
    """The pairs of period and roster that arose, the commonest first, and when each held."""

    periods: Ints
    rosters: list[Ints]
    starts: Floats
    which: Ints


def find_situations(demand: Queueing, jobs: Ints) -> Situations:
    """Those that these jobs met. If rosters change too often to follow, some changes are missed."""
    history, period_of = demand.history, demand.calendar.of_job[jobs]
    arrival = history.arrival[jobs]
    changes = demand.duty.changes
    before = np.searchsorted(history.arrival, changes, "right") - 1
    changes = changes[np.isin(before, jobs, kind="table")]
    openings = (np.diff(period_of, prepend=-1) != 0) | (np.diff(jobs, prepend=-1) > 1)
    starts = np.union1d(arrival[openings], changes[:: len(changes) // _MAX_CHANGES + 1])

    first = np.searchsorted(arrival, starts)
    counts = np.diff(first, append=len(jobs))
    middle = np.minimum(first + counts // 2, len(jobs) - 1)
    moments = np.where(counts > 0, arrival[middle], starts)
    periods = period_of[np.searchsorted(arrival, moments, "right") - 1]
    present = demand.duty.at(moments)
    _, example, which = np.unique(
        np.column_stack([periods, np.packbits(present, axis=1)]),
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    commonest = np.argsort(-np.bincount(which, counts), kind="stable")
    example = example[commonest]
    rosters = [np.flatnonzero(row) for row in present[example]]
    return Situations(periods[example], rosters, starts, np.argsort(commonest)[which])


def never_wait(objective: Objective, rates: Floats) -> dict[BaselineName, DispatchRule]:
    """The two orders in which to take idle servers."""
    fleet = objective.fleet(rates)
    fastest, cheapest = (
        DispatchRule(tuple(rule.thresholds), priority=tuple(rule.priority))  # These can be hashed.
        for rule in (fastest_idle_rule(fleet), cheapest_idle_rule(fleet))
    )
    return {"fastest_idle": fastest, "cheapest_idle": cheapest}


def make_schedule(
    demand: Queueing,
    situations: Situations,
    objective: Objective,
    rates: Floats,
    step: Callable[[], None],
) -> Schedule:
    """A rule for each situation. Past a budget, the rarest get their period's never-wait rule."""
    periods, kinds = demand.calendar.periods, objective.kinds(rates)
    plain = never_wait(objective, rates)
    answers: dict[tuple[int, bytes], BestRule] = {}
    rules: dict[DispatchRule, int] = {}
    most_rules = min(_MAX_RULES, _MAX_THRESHOLDS // len(rates))
    most_answers = _MAX_SERVICE_LEVELS if objective.targets.service_level else 2 * most_rules

    @cache
    def usual(period: int) -> DispatchRule:
        if not len(roster := periods[period].roster):
            return plain["fastest_idle"]
        question = objective.question(periods[period].arrival_rate, rates, roster)
        return plain[better_baseline(question.system).name]

    def rule_for(period: int, roster: Ints) -> DispatchRule:
        roster = roster[np.argsort(kinds[roster], kind="stable")]
        key = period, kinds[roster].tobytes()
        if key not in answers and len(roster) and len(answers) < most_answers:
            answers[key] = objective.question(periods[period].arrival_rate, rates, roster).answer()
            step()
        if key not in answers or len(rules) >= most_rules:
            return usual(period)
        return _for_everyone(answers[key], roster, plain)

    pairs = zip(situations.periods.tolist(), situations.rosters, strict=True)
    choices = np.array([rules.setdefault(rule_for(*pair), len(rules)) for pair in pairs])
    return Schedule(list(rules), situations.starts.tolist(), choices[situations.which].tolist())


def _for_everyone(
    best: BestRule, roster: Ints, plain: dict[BaselineName, DispatchRule]
) -> DispatchRule:
    """Extend a roster's rule to the whole fleet. Anyone else who turns up comes last."""
    priority = roster[best.priority].tolist()
    present = set(priority)
    if all(threshold == 1 for threshold in best.thresholds):
        for rule in plain.values():
            if [server for server in rule.priority or () if server in present] == priority:
                return rule
    everyone = plain[best.baseline_rule].priority or ()
    thresholds: list[int | None] = [max(q or 1 for q in best.thresholds)] * len(everyone)
    for server, threshold in zip(roster, best.thresholds, strict=True):
        thresholds[server] = threshold
    others = [server for server in everyone if server not in present]
    return DispatchRule(tuple(thresholds), priority=(*priority, *others))
