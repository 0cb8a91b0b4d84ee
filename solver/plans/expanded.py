"""From kinds and counts to the single servers that the simulator follows."""

from collections.abc import Sequence

import numpy as np

from solver.fleet import Fleet
from solver.jit import Floats, Ints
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


def expanded_shifts(counts: Ints, most: Counts, times: Floats) -> tuple[Ints, Floats, Floats]:
    """Servers, starts and ends. The nth of a kind is on duty whenever that kind's count is above n.

    `counts` has a row for the time from each of the `times` to the next.
    """
    kind_of = np.repeat(range(len(most)), most)
    rank = np.concatenate([np.arange(count) for count in most])
    changes = np.diff((counts[:, kind_of] > rank).T.astype(np.int8), prepend=0, append=0)
    (server, on), (_, off) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    # A server with no shift would always be on duty, so it gets one of no length.
    unused = np.setdiff1d(range(len(rank)), server)
    never = np.zeros(len(unused))
    return np.append(unused, server), np.append(never, times[on]), np.append(never, times[off])
