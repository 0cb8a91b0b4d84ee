"""Servers lumped into groups, and the configurations of busy servers, numbered.

Identical servers are interchangeable, so a configuration only counts the busy ones in each group.
Its number is that vector read as a mixed-radix integer, the first group most significant: 0 is all
idle, the last is all busy, and starting a server of group g adds `strides[g]`.

Three exact changes of variable make the numbers well scaled. The capacity is 1, and so is the
holding cost. Every job costs at least the lowest cost per job, whatever the policy, so that part is
taken out of the operating costs: it would only drown the differences that decide the policy.
"""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.jit import Floats, Ints, kernel
from solver.system import QueueSystem

_ROUNDING = 1e-14  # Costs per job this close are equal.


class Groups:
    """The servers of each group, and the number of ways in which the groups can be busy."""

    def __init__(self, members: list[list[int]]) -> None:
        self.members = members
        self.configurations = math.prod([len(group) + 1 for group in members])


class Space(NamedTuple):
    """The scaled system as the kernels see it, for G groups and D configurations."""

    load: float
    spare_capacity: float  # 1 - load, without the cancellation
    counts: Ints  # (G,)
    rates: Floats  # (G,)
    strides: Ints  # (G,)
    busy: NDArray[np.uint16]  # (G, D)
    service_rate: Floats  # (D,) summed over the busy servers
    operating_cost: Floats  # (D,) likewise


def group_identical(system: QueueSystem, order: Iterable[int]) -> Groups:
    """Groups, and the servers in each, follow `order`."""
    kinds = system.kinds
    by_kind: dict[Hashable, list[int]] = {}
    for server in order:
        by_kind.setdefault(kinds[server], []).append(server)
    return Groups(list(by_kind.values()))


def build_space(system: QueueSystem, groups: Groups) -> Space:
    """Number every configuration. Check the size first: this allocates for all of them."""
    capacity, lowest = system.capacity, min(system.costs_per_job)
    counts = np.array([len(group) for group in groups.members])
    rates, costs = np.empty(len(counts)), np.empty(len(counts))
    for group, members in enumerate(groups.members):
        rate, cost = system.service_rates[members[0]], system.busy_costs[members[0]]
        excess = cost - lowest * rate
        rates[group] = rate / capacity
        costs[group] = excess / system.holding_cost if excess > _ROUNDING * cost else 0.0
    spare = math.fsum((*system.service_rates, -system.arrival_rate)) / capacity
    tables = _tabulate(counts, rates, costs, groups.configurations)
    return Space(system.load, spare, counts, rates, *tables)


@kernel
def _tabulate(
    counts: Ints, rates: Floats, costs: Floats, configurations: int
) -> tuple[Ints, NDArray[np.uint16], Floats, Floats]:
    strides = np.empty(len(counts), np.int64)
    busy = np.empty((len(counts), configurations), np.uint16)
    service_rate, operating_cost = np.zeros(configurations), np.zeros(configurations)
    stride = configurations
    for group in range(len(counts)):
        stride //= counts[group] + 1
        strides[group] = stride
        count, run = 0, 0
        for config in range(configurations):
            busy[group, config] = count
            service_rate[config] += count * rates[group]
            operating_cost[config] += count * costs[group]
            run += 1
            if run == stride:
                count, run = (count + 1 if count < counts[group] else 0), 0
    return strides, busy, service_rate, operating_cost
