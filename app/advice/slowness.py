"""A server that costs less than waiting does is a cheap place to leave a job, however slow."""

from collections.abc import Iterator
from dataclasses import replace

from app.present import warnings
from app.present.warnings import Notice
from solver import QueueSystem
from solver.search import best_rule

_MANY_MORE = 0.1  # of all arrivals, which the people who wait would notice
_MUCH_LONGER = 0.1  # of the time in the system, likewise


def about_slowness(system: QueueSystem, names: list[str] | None = None) -> Iterator[Notice]:
    """Warns if jobs would be much quicker with every server charged the holding cost at least."""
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
