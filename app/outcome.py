"""When a warning about an outcome is due, whichever question it answers."""

from collections.abc import Iterator
from dataclasses import replace

from app.present import warnings
from app.present.rules import BASELINES
from app.present.warnings import Notice
from solver import Fleet, Performance, QueueSystem, Targets
from solver.rule import BaselineName
from solver.search import best_rule

_MANY_MORE = 0.1  # of all arrivals, which the people who wait would notice
_MUCH_LONGER = 0.1  # of the time in the system, likewise
_MANY_LOST = 0.05  # of all arrivals: the most that call centres commonly allow
ALL_LOST = 0.999  # of them. A delay that only the most patient outlast is as good as never.


def about_losses(abandonment: float, fleet: Fleet, targets: Targets | None) -> Iterator[Notice]:
    """A job that gives up needs no server, which can make a poor service look cheap."""
    if abandonment >= ALL_LOST:
        yield warnings.SERVES_NOBODY
    elif abandonment > _MANY_LOST and not fleet.abandonment_cost:  # noqa: SIM102
        if targets is None or targets.abandonment is None:
            yield warnings.many_give_up(abandonment)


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
        yield warnings.slowness_is_free(names[slowest] if names else f"server-{slowest}", longer)


def about_waiting(
    performance: Performance, baseline: Performance, name: BaselineName
) -> Iterator[Notice]:
    """A lower cost can hide a much worse service."""
    if performance.share_waiting >= baseline.share_waiting + _MANY_MORE:
        yield warnings.more_jobs_wait(
            performance.share_waiting, baseline.share_waiting, BASELINES[name]
        )


def about_startup(fleet: Fleet) -> Iterator[Notice]:
    """The exact methods follow a start-up time only in an unlimited pool."""
    if any(time and k not in fleet.unlimited for k, time in enumerate(fleet.startup_times)):
        yield warnings.STARTUP_FOLDED


def about_pooling(performance: Performance) -> Iterator[Notice]:
    """The figures are those of a slightly different rule."""
    if performance.rule_pooled:
        yield warnings.RULE_READ_BY_COUNT
