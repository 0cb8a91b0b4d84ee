"""Policies as control tables, and their conversion to and from threshold rules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.exact.space import Groups, Space, build_space
from solver.jit import Ints, kernel
from solver.rule import FullRule
from solver.system import QueueSystem

WAIT = -1

# table[n, config] is the group that gets a job when n are waiting, or WAIT. With top level W it has
# rows 0 to W + 1. Row 0 is all WAIT, and row W + 1 dispatches wherever a server is idle.
Table = NDArray[np.int8]


class Policy(NamedTuple):
    """A control table, with what is needed to read it."""

    groups: Groups
    space: Space
    table: Table

    def to_rule(self) -> FullRule:
        """Fill the fleet from empty, noting which server is taken next and at what queue length."""
        unused = [iter(members) for members in self.groups.members]
        thresholds = [0] * sum(map(len, self.groups.members))
        priority = []
        for group, threshold in _fill(self.space.strides, self.table, len(thresholds)).tolist():
            priority.append(next(unused[group]))
            thresholds[priority[-1]] = threshold
        return FullRule(thresholds, priority)


def policy_from_rule(system: QueueSystem, groups: Groups, rule: FullRule, top_level: int) -> Policy:
    """Tabulate a rule. With b servers of a group busy, they are taken to be its first b."""
    space = build_space(system, groups)
    rank = {server: place for place, server in enumerate(rule.priority)}
    servers = [server for members in groups.members for server in members]
    ranks = np.array([rank[server] for server in servers], np.int64)
    thresholds = np.array([rule.thresholds[server] for server in servers], np.int64)
    return Policy(groups, space, _tabulate(space, ranks, thresholds, top_level))


@kernel
def _tabulate(space: Space, ranks: Ints, thresholds: Ints, top_level: int) -> Table:
    """`ranks` and `thresholds` are per server, listed group by group."""
    configurations = len(space.service_rate)
    table = np.empty((top_level + 2, configurations), np.int8)
    next_group = np.full(configurations, WAIT, np.int8)
    next_rank = np.full(configurations, len(ranks))
    next_threshold = np.zeros(configurations, np.int64)
    first = 0
    for group, count in enumerate(space.counts):
        for config, busy in enumerate(space.busy[group]):
            if busy < count and ranks[first + busy] < next_rank[config]:
                next_group[config] = group
                next_rank[config] = ranks[first + busy]
                next_threshold[config] = thresholds[first + busy]
        first += count
    for waiting in range(len(table)):
        for config in range(configurations):
            dispatches = waiting >= next_threshold[config]
            table[waiting, config] = next_group[config] if dispatches else WAIT
    return table


@kernel
def _fill(strides: Ints, table: Table, servers: int) -> Ints:
    """Rows of (group, threshold), one per server, in the order in which they are taken."""
    steps = np.empty((servers, 2), np.int64)
    config = 0
    for step in range(servers):
        waiting = 1
        while waiting < len(table) - 1 and table[waiting, config] == WAIT:
            waiting += 1
        steps[step, 0], steps[step, 1] = table[waiting, config], waiting
        config += strides[table[waiting, config]]
    return steps
