"""The warnings about an outcome, whichever question it answers."""

from collections.abc import Iterator
from dataclasses import replace

from app.present.numbers import percent
from app.present.rules import BASELINES
from app.schemas.notice import Notice
from solver import Fleet, Performance, QueueSystem, Targets
from solver.rule import BaselineName
from solver.search import best_rule

_MANY_MORE = 0.1  # of all arrivals, which the people who wait would notice
_MUCH_LONGER = 0.1  # of the time in the system, likewise
_MANY_LOST = 0.05  # of all arrivals: the most that call centres commonly allow
ALL_LOST = 0.999  # of them. A delay that only the most patient outlast is as good as never.


def about_losses(abandonment: float, fleet: Fleet, targets: Targets | None) -> Iterator[Notice]:
    """A job that gives up needs no server, which can make a poor service look cheap."""
    is_limited = fleet.abandonment_cost or (targets and targets.abandonment is not None)
    if abandonment >= ALL_LOST:
        yield Notice(
            "serves_nobody",
            "Nobody is served, because every server costs more per job than losing the job does. "
            "Raise the abandonment cost, or set a target for abandonment.",
        )
    elif abandonment > _MANY_LOST and not is_limited:
        yield Notice(
            "many_give_up",
            f"{percent(abandonment)} of jobs give up before they are served, and nothing limits "
            "that. Set a target for abandonment, or an abandonment cost.",
        )


def about_slowness(system: QueueSystem, names: list[str] | None = None) -> Iterator[Notice]:
    """A server that costs less than waiting does is a cheap place to leave a job, however slow."""
    rates, holding_cost = system.busy_rates, system.holding_cost
    if min(system.operating_costs) >= holding_cost:
        return
    cheap = (k for k, cost in enumerate(system.operating_costs) if cost < holding_cost)
    slowest = min(cheap, key=rates.__getitem__)
    if max(rates) < (1 + _MUCH_LONGER) * rates[slowest]:
        return
    costs = tuple(max(cost, holding_cost) for cost in system.operating_costs)
    as_given, charged = (
        best_rule(each, thorough=False).performance
        for each in (system, replace(system, operating_costs=costs))
    )
    longer = as_given.mean_time_in_system / charged.mean_time_in_system - 1
    # Jobs that give up take no time either, which is no gain.
    if longer >= _MUCH_LONGER and charged.abandonment < as_given.abandonment + _MANY_MORE:
        example = names[slowest] if names else f"server-{slowest}"
        yield Notice(
            "slowness_is_free",
            f"A job costs less on a slow server, such as {example}, than it does waiting, so jobs "
            f"take {percent(longer)} longer from arrival to completion than they need. If time in "
            "service matters too, add the holding cost to every operating cost.",
        )


def about_waiting(
    performance: Performance, baseline: Performance, name: BaselineName
) -> Iterator[Notice]:
    """A lower cost can hide a much worse service."""
    if performance.share_waiting >= baseline.share_waiting + _MANY_MORE:
        yield Notice(
            "more_jobs_wait",
            f"Holding jobs back makes {percent(performance.share_waiting)} of them wait, against "
            f"{percent(baseline.share_waiting)} under {BASELINES[name].lower()}. If jobs must "
            "start promptly, set a target for the service level or the mean wait.",
        )


def about_startup(fleet: Fleet) -> Iterator[Notice]:
    """The exact methods follow a start-up time only in an unlimited pool."""
    if any(time and k not in fleet.unlimited for k, time in enumerate(fleet.startup_times)):
        yield Notice(
            "startup_folded",
            "Except in an unlimited pool, a start-up time is treated as part of one longer service "
            "time, so these figures are close but not exact. A simulation keeps the two apart.",
        )


def about_pooling(performance: Performance) -> Iterator[Notice]:
    """The figures are those of a slightly different rule."""
    if performance.rule_pooled:
        yield Notice(
            "rule_read_by_count",
            "This rule tells identical servers apart, and there are too many to track one by one. "
            "So the figures count only how many of a kind are busy. With two busy, whichever they "
            "are, the next is used with the threshold and priority of the third.",
        )
