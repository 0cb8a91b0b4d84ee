"""Servers lumped into groups, in units that make the numbers well scaled.

Identical servers are interchangeable, so only the number busy in each group matters. Three exact
changes of variable follow. Time is scaled so that the capacity is 1, and money so that the holding
cost is 1. Every job costs at least the lowest cost per job, whatever the policy, so that part is
taken out of the operating costs: it would only drown the differences that decide the policy.
"""

import math
import operator
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints
from solver.system import QueueSystem

_ROUNDING = 1e-14  # Costs per job this close are equal.


class Groups(NamedTuple):
    """A scaled system. The arrays have one entry per group."""

    system: QueueSystem
    members: list[list[int]]
    configurations: int  # the number of ways in which the groups can be busy
    counts: Ints
    rates: Floats
    costs: Floats
    load: float
    spare_capacity: float  # 1 - load, without the cancellation
    highest_job_cost: float  # the dearest cost per job, above the lowest
    base_cost: float  # in the system's own units

    def unscale_cost(self, average_cost: float) -> float:
        """Convert a scaled average cost to the system's own units."""
        return self.base_cost + self.system.holding_cost * max(average_cost, 0.0)


def group_identical(system: QueueSystem, order: Iterable[int]) -> Groups:
    """Lump identical servers. Groups, and the servers in each, follow `order`."""
    return group_by(system, order, system.kinds)


def group_by(system: QueueSystem, order: Iterable[int], keys: Sequence[Hashable]) -> Groups:
    """Lump servers that share a key. The keys, one per server, must tell unlike servers apart."""
    by_key: dict[Hashable, list[int]] = {}
    for server in order:
        by_key.setdefault(keys[server], []).append(server)
    members = list(by_key.values())

    capacity = system.capacity
    lowest_cost_per_job = min(system.costs_per_job)
    configurations, counts, rates, costs = 1, [], [], []
    for group in members:
        configurations *= len(group) + 1
        counts.append(len(group))
        rate, cost = system.service_rates[group[0]], system.busy_costs[group[0]]
        excess = cost - lowest_cost_per_job * rate
        rates.append(rate / capacity)
        costs.append(excess / system.holding_cost if excess > _ROUNDING * cost else 0.0)
    return Groups(
        system,
        members,
        configurations,
        counts=np.array(counts, np.int64),
        rates=np.array(rates),
        costs=np.array(costs),
        load=system.arrival_rate / capacity,
        spare_capacity=math.fsum((*system.service_rates, -system.arrival_rate)) / capacity,
        highest_job_cost=max(map(operator.truediv, costs, rates)),
        base_cost=lowest_cost_per_job * system.arrival_rate,
    )
