"""The steps from a log to an autoscaler's settings, their baseline, and their held-out figures."""

from dataclasses import replace

import numpy as np

from solver.jit import Floats, Ints
from solver.plans.autoscaler.checks import current_counts
from solver.plans.autoscaler.scaled_log import ScaledLog, Setup
from solver.plans.autoscaler.search import Axes, Search, axes_of
from solver.plans.problem import Counts, Problem
from solver.plans.progress import OnProgress
from solver.plans.question import SETTINGS, Autoscaler, CurrentSettings
from solver.plans.replay import BLOCKS, MIN_JOBS, SIDES, saving_of
from solver.plans.result import HeldOut, Plan, combined
from solver.simulation import Trace
from solver.simulation.run import sort_jobs
from solver.targets import NO_TARGETS, ServiceLevel, Targets

_ALL = np.arange(BLOCKS)
_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)  # that people promise, for the frontier


def plan(problem: Problem, trace: Trace, report: OnProgress) -> Plan:
    """The settings are those that all of the log gives."""
    log = ScaledLog(problem, sort_jobs(problem.fleet, trace)[0])
    sample, axes = log.sample(), axes_of(log)
    setups, price = _chosen(log, sample, axes, _ALL), Search(log, axes, _ALL).price
    (best, usual), now = setups, log.autoscaler.current
    today = _given(current_counts(problem, now), now) if now else None
    if today and _is_allowed(log, today) and not price(today).misses:
        best = min(best, today, key=price)  # It may lie between the round values that were tried.
    chosen, baseline, current = (
        each and combined([log.plan(each, price(each))]) for each in (best, usual, today)
    )
    assert chosen
    report(0.4)
    others = _frontier(sample, axes, setups[0]) if problem.asked.with_alternatives else []
    frontier = tuple(log.plan(each, price(each)) for each in others)
    found = replace(chosen, baseline=baseline, current=current, frontier=frontier)
    report(0.6)
    if len(log.jobs.work) < MIN_JOBS or not np.bincount(SIDES, log.times * sample.times).all():
        return found
    by_half = [_chosen(log, sample, axes, np.flatnonzero(half != SIDES)) for half in (0, 1)]
    unseen = [by_half[half] for half in SIDES]
    held_out = _held_out(log, [setup for setup, _ in unseen])
    costs, own = (_costs_by_time(log, each) for each in (unseen, [(best, usual)] * BLOCKS))
    found = replace(found, saving=saving_of(costs, own, held_out.targets_met))
    return replace(found, held_out=held_out) if problem.chosen or log.autoscaler.chosen else found


def _chosen(log: ScaledLog, sample: ScaledLog, axes: Axes, seen: Ints) -> tuple[Setup, Setup]:
    """The best setup on these blocks, and the baseline. A sample only says where to look."""
    fewest, aim = log.problem.fewest, _baselines_aim(log)
    usual = Search(sample, axes, seen, aim).with_counts(Setup(fewest), ["always_on"])
    best = Search(sample, axes, seen).best(sorted({fewest, usual.counts}))
    if sample is not log:
        usual = Search(log, axes, seen, aim).tuned(usual, ["always_on"])
        best = Search(log, axes, seen).confirmed(best)
    return best, usual


def _baselines_aim(log: ScaledLog) -> Targets | None:
    """With no target and no price on waiting, it is to serve as well as the given settings do."""
    problem, fleet = log.problem, log.problem.fleet
    is_charged = fleet.holding_cost or (fleet.abandonment_cost and not problem.is_loss_free)
    if problem.targets != NO_TARGETS or (problem.is_priced and is_charged):
        return None
    setup = _given(problem.fewest, log.autoscaler)
    figures = log.figures(setup, log.sums(setup).sum(axis=0))
    return Targets(figures.mean_wait, figures.abandonment)


def _given(counts: Counts, settings: Autoscaler | CurrentSettings) -> Setup:
    spares, timeout, delay = (getattr(settings, name) for name in SETTINGS)
    return Setup(counts, int(spares), float(timeout), float(delay))


def _is_allowed(log: ScaledLog, setup: Setup) -> bool:
    bounds = ((getattr(setup, name), *log.autoscaler.bounds(name)) for name in SETTINGS)
    return log.problem.is_allowed(setup.counts) and all(low <= n <= top for n, low, top in bounds)


def _costs_by_time(log: ScaledLog, setups: list[tuple[Setup, Setup]]) -> Floats:
    """Of the plan and the baseline, in equal stretches of time.

    Blocks have equal numbers of jobs. One that holds a weekend lasts many times as long as the
    rest, and the baseline's bill for it would pass for a wild stroke of chance.
    """
    rows = [[log.costs(s, log.sums(s)[n]).total for s in pair] for n, pair in enumerate(setups)]
    times, totals = np.cumsum([0, *log.times]), np.cumsum([[0, 0], *rows], axis=0).T
    ends = np.linspace(0, times[-1], BLOCKS + 1)[1:]
    return np.diff([np.interp(ends, times, total) for total in totals], prepend=0)


def _held_out(log: ScaledLog, setups: list[Setup]) -> HeldOut:
    rows, targets = [log.sums(setup)[n] for n, setup in enumerate(setups)], log.problem.targets
    paid = sum(each.fixed + each.operating for each in map(log.costs, setups, rows))
    figures = log.figures(setups[0], np.sum(rows, axis=0))
    level = figures.service_level if targets.service_level else None
    bill = paid * log.problem.is_priced / float(log.times.sum())
    return HeldOut(bill, level, figures.mean_wait, figures.abandonment, targets.are_met_by(figures))


def _frontier(log: ScaledLog, axes: Axes, chosen: Setup) -> list[Setup]:
    """The delay moves only if nothing else may. The time to start within is the log's."""
    aims = (Targets(service_level=ServiceLevel(0, share)) for share in _LEVELS)
    searches, found = [Search(log, axes, _ALL, aim) for aim in aims], []
    met = sum(not search.price(chosen).misses for search in searches)
    for step, side in ((-1, searches[:met]), (1, searches[met:])):
        setup = chosen
        for search in side[::step]:  # Each starts from the one before, outward from the choice.
            inner = search.inner
            setup = search.with_counts(setup, inner) if inner else search.best([chosen.counts])
            found += [setup] * (not search.price(setup).misses)
        found = found[::step]
    return list(dict.fromkeys(found))
