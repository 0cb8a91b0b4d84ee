"""Exact long-run figures for any threshold rule, from its Markov chain."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.exact.core import build_core, core_columns
from solver.exact.groups import Groups, group_by, group_identical
from solver.exact.policy import WAIT, policy_from_rule
from solver.exact.size import DEFAULT_MEMORY_LIMIT_MB, Size, estimate_size, size_with_core
from solver.exact.space import build_space
from solver.exact.stationary import stationary_distribution
from solver.performance import Performance, summarise
from solver.rule import FullRule
from solver.system import QueueSystem

# Identical servers are told apart, for their own utilisations, while it takes no more than this.
_SEPARATE_SERVERS_MB = 16


class _Lumping(NamedTuple):
    groups: Groups
    size: Size
    rule_pooled: bool


def chain_size(system: QueueSystem, rule: FullRule, memory_limit_mb: int) -> Size:
    """Estimate what `evaluate_chain` will take under this limit."""
    return _choose_lumping(system, rule, memory_limit_mb).size


def evaluate_chain(
    system: QueueSystem,
    rule: FullRule,
    memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB,
    pool_above_mb: int | None = None,
) -> Performance:
    """The rule is pooled if keeping it literal would pass the limit, or a lower `pool_above_mb`."""
    budget = min(memory_limit_mb, pool_above_mb or memory_limit_mb)
    groups, size, rule_pooled = _choose_lumping(system, rule, budget)
    size.check(memory_limit_mb)
    top_level = _top_level(rule)
    space = build_space(groups)
    policy = policy_from_rule(groups, space, rule, top_level)
    columns = core_columns(policy)
    size_with_core(groups, top_level, int(columns[-1])).check(memory_limit_mb)
    core = build_core(space, policy.table, columns)
    shares = stationary_distribution(policy, core, memory_limit_mb)

    by_config = np.bincount(core.config, shares)
    utilization = np.empty(len(system.service_rates))
    for members, busy in zip(groups.members, space.busy, strict=True):
        utilization[members] = min(1.0, (by_config * busy).sum() / len(members))
    # An arrival starts at once if it finds no queue, and the rule dispatches a lone job there.
    waits = (core.waiting > 0) | (policy.table[1][core.config] == WAIT)
    queue_length, share_waiting = (shares * core.waiting).sum(), min(1.0, shares[waits].sum())
    performance = summarise(
        system, system.arrival_rate, float(queue_length), float(share_waiting), utilization.tolist()
    )
    is_lumped = len(groups.members) < len(utilization)
    return replace(performance, utilization_pooled=is_lumped, rule_pooled=rule_pooled)


def _choose_lumping(system: QueueSystem, rule: FullRule, memory_limit_mb: int) -> _Lumping:
    """The most faithful way of lumping the servers that fits."""
    separate = _lumping(group_by(system, rule.priority, range(len(rule.priority))), rule)
    if separate.size.memory_mb <= min(_SEPARATE_SERVERS_MB, memory_limit_mb):
        return separate
    by_run = _lumping(group_by(system, rule.priority, _runs(system, rule)), rule)
    identical = group_identical(system, rule.priority)
    if by_run.size.memory_mb <= memory_limit_mb or identical.members == by_run.groups.members:
        return by_run
    return _lumping(identical, rule)._replace(rule_pooled=True)


def _lumping(groups: Groups, rule: FullRule) -> _Lumping:
    highest = [max(rule.thresholds[server] for server in members) for members in groups.members]
    return _Lumping(groups, estimate_size(groups, highest, _top_level(rule)), rule_pooled=False)


def _runs(system: QueueSystem, rule: FullRule) -> list[int]:
    """For each server, the number of its run: neighbours in priority that the rule treats alike."""

    def likeness(server: int) -> tuple[float, float, int]:
        return system.service_rates[server], system.busy_costs[server], rule.thresholds[server]

    runs = enumerate(itertools.groupby(rule.priority, likeness))
    run_of = {server: run for run, (_, servers) in runs for server in servers}
    return [run_of[server] for server in range(len(run_of))]


def _top_level(rule: FullRule) -> int:
    return int(max(rule.thresholds)) - 1
