"""The best thresholds at one price of waiting, from a system to a rule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solver.jit import Floats
from solver.ordering import is_ordered, rank_servers
from solver.overflow.figures import by_server, performance_of, set_costs
from solver.overflow.row import Row, make_row
from solver.performance import Performance
from solver.rule import ThresholdRule, in_use
from solver.search.local import search
from solver.system import QueueSystem

_SURELY_LESS = 1 - 1e-9  # Any closer is rounding, and would ask for an endless threshold.


class Candidate(NamedTuple):
    """A rule, its exact figures, and its `break_evens` if they were found along the way."""

    rule: ThresholdRule
    performance: Performance
    break_evens: Floats | None = None


def best_rule(
    system: QueueSystem,
    factor: float = 1.0,
    *,
    priority: Sequence[int] | None = None,
    thorough: bool = True,
) -> Candidate:
    """The cheapest rising rule found if waiting were `factor` times as dear, with its true figures.

    A `priority` fixes the order. Unless `thorough`, close calls are not tried both ways.
    """
    return candidate_of(system, best_row(system, factor, priority, thorough)[0])


def break_evens(system: QueueSystem, rule: ThresholdRule) -> Floats:
    """For each server, the queue length at which using it begins to pay, under a rising rule.

    At the best rule, nearly every threshold is its break-even rounded up. One may be below 1, and
    it is infinite for a server that the rule never uses.
    """
    row = make_row(system.service_rates, *in_use(system, rule)[:2])
    performance_of(system, row, set_costs(system, row))
    return by_server(system, row, "break_even", math.inf)


def best_row(
    system: QueueSystem,
    factor: float = 1.0,
    priority: Sequence[int] | None = None,
    thorough: bool = True,
) -> tuple[Row, int]:
    """The best row found when waiting is `factor` times as dear, and the steps that it took."""
    servers = rank_servers(system) if priority is None else priority
    if system.patience is not None:
        # A server is useless if a job costs no less on it than waiting until it gives up.
        costs, giving_up = system.costs_per_job, factor * system.waiting_cost * system.patience
        servers = [server for server in servers if costs[server] < giving_up * _SURELY_LESS]
    reorder = priority is None and not is_ordered(system, servers)
    row = make_row(system.service_rates, servers, [1] * len(servers))
    price = set_costs(system, row, factor)
    steps = search(system.arrival_rate, price, system.impatience, row, reorder, thorough)
    if reorder:
        list_alike_in_order(system, row)
    return row, steps


def candidate_of(system: QueueSystem, row: Row) -> Candidate:
    """The rule that a row stands for, and its figures."""
    performance = performance_of(system, row, set_costs(system, row))
    return Candidate(
        rule_of(system, row), performance, by_server(system, row, "break_even", math.inf)
    )


def rule_of(system: QueueSystem, row: Row) -> ThresholdRule:
    """Servers that are not in the row are never used, and come last."""
    thresholds: list[int | None] = [None] * len(system.service_rates)
    priority = row["server"].tolist()[:-1]
    for server, threshold in zip(priority, row["threshold"].tolist(), strict=False):
        thresholds[server] = int(threshold)
    if len(priority) < len(thresholds):
        priority += [server for server in rank_servers(system) if thresholds[server] is None]
    return ThresholdRule(thresholds, priority)


def list_alike_in_order(system: QueueSystem, row: Row) -> None:
    """Let identical servers take their places in the order in which the system lists them."""
    kinds, servers = system.kinds, row["server"].tolist()[:-1]
    by_kind: dict[object, list[int]] = {}
    for server in sorted(servers, reverse=True):
        by_kind.setdefault(kinds[server], []).append(server)
    row["server"][:-1] = [by_kind[kinds[server]].pop() for server in servers]
