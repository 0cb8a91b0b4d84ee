"""Exact long-run figures for any threshold rule, from its Markov chain."""

import itertools
from dataclasses import replace

import numpy as np

from solver.exact.core import build_core, core_columns
from solver.exact.policy import WAIT, policy_from_rule
from solver.exact.size import DEFAULT_MEMORY_LIMIT_MB, Size, estimate_size, size_with_core
from solver.exact.space import Groups, group_identical
from solver.exact.stationary import stationary_distribution
from solver.performance import Performance, summarise
from solver.rule import FullRule
from solver.system import QueueSystem

# Identical servers are told apart, for their own utilisations, while it takes no more than this.
_SEPARATE_SERVERS_MB = 16


def chain_size(system: QueueSystem, rule: FullRule, memory_limit_mb: int) -> Size:
    """Estimate what `evaluate_chain` will take under this limit."""
    return _size(_choose_groups(system, rule, memory_limit_mb)[0], rule)


def evaluate_chain(
    system: QueueSystem,
    rule: FullRule,
    memory_limit_mb: int = DEFAULT_MEMORY_LIMIT_MB,
    pool_above_mb: int | None = None,
) -> Performance:
    """The rule is pooled if keeping it literal would pass the limit, or a lower `pool_above_mb`."""
    budget = min(memory_limit_mb, pool_above_mb or memory_limit_mb)
    groups, rule_pooled = _choose_groups(system, rule, budget)
    _size(groups, rule).check(memory_limit_mb)
    policy = policy_from_rule(system, groups, rule, top_level := max(rule.thresholds) - 1)
    columns = core_columns(policy.space, policy.table)
    size_with_core(groups, top_level, int(columns[-1])).check(memory_limit_mb)
    core = build_core(policy.space, policy.table, columns)
    shares = stationary_distribution(policy, core, memory_limit_mb)

    by_config = np.bincount(core.config, shares)
    utilization = np.empty(len(system.service_rates))
    for members, busy in zip(groups.members, policy.space.busy, strict=True):
        utilization[members] = min(1.0, (by_config * busy).sum() / len(members))
    # An arrival starts at once if it finds no queue, and the rule dispatches a lone job there.
    waits = (core.waiting > 0) | (policy.table[1][core.config] == WAIT)
    queue_length, share_waiting = (shares * core.waiting).sum(), min(1.0, shares[waits].sum())
    performance = summarise(
        system, system.arrival_rate, float(queue_length), float(share_waiting), utilization.tolist()
    )
    is_lumped = len(groups.members) < len(utilization)
    return replace(performance, utilization_pooled=is_lumped, rule_pooled=rule_pooled)


def _choose_groups(system: QueueSystem, rule: FullRule, limit_mb: int) -> tuple[Groups, bool]:
    """The most faithful way of lumping the servers that fits, and whether it pools the rule."""
    separate = Groups([[server] for server in rule.priority])
    if _size(separate, rule).memory_mb <= min(_SEPARATE_SERVERS_MB, limit_mb):
        return separate, False
    likeness = list(zip(system.kinds, rule.thresholds, strict=True))
    runs = Groups([list(run) for _, run in itertools.groupby(rule.priority, likeness.__getitem__)])
    if _size(runs, rule).memory_mb <= limit_mb:
        return runs, False
    identical = group_identical(system, rule.priority)
    return identical, identical.members != runs.members


def _size(groups: Groups, rule: FullRule) -> Size:
    return estimate_size(groups, rule, max(rule.thresholds) - 1)
