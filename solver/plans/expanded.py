"""From kinds and counts to the single servers that the simulator follows."""

from collections.abc import Sequence

import numpy as np

from solver.fleet import Fleet
from solver.plans.problem import Counts
from solver.rule import DispatchRule


def expanded_fleet(fleet: Fleet, counts: Counts) -> Fleet:
    """So many of each kind, in order of kind."""
    kind_of = np.repeat(range(len(counts)), counts).tolist()

    def each(values: Sequence[float]) -> list[float]:
        return [values[kind] for kind in kind_of] if values else []

    return Fleet(
        each(fleet.service_rates),
        fleet.holding_cost,
        each(fleet.operating_costs),
        fleet.patience,
        fleet.abandonment_cost,
        each(fleet.fees),
        each(fleet.startup_times),
        [server for server, kind in enumerate(kind_of) if kind in fleet.unlimited],
    )


def expanded_rule(counts: Counts, order: Sequence[int], delays: Sequence[float]) -> DispatchRule:
    """The rule for that fleet. Kinds that are not in the order are never used."""
    firsts, delay_of = np.cumsum([0, *counts]).tolist(), dict(zip(order, delays, strict=True))
    by_server: list[float | None] = []
    priority: list[int] = []
    for kind, count in enumerate(counts):
        by_server += [delay_of.get(kind)] * count
    for kind in [*order, *(kind for kind in range(len(counts)) if kind not in delay_of)]:
        priority += range(firsts[kind], firsts[kind + 1])
    return DispatchRule(delays=by_server, priority=priority)
