"""The best thresholds at one price of waiting, from a system to a rule."""

import math
from typing import NamedTuple

from solver.jit import Floats
from solver.ordering import is_ordered, rank_servers
from solver.overflow.figures import by_server, job_costs, performance_of, set_costs, waiting_price
from solver.overflow.row import Row, make_row
from solver.performance import Performance
from solver.rule import ThresholdRule, in_use
from solver.search.local import search
from solver.system import QueueSystem

_SURELY_LESS = 1 - 1e-9  # Any closer is rounding, and would ask for an endless threshold.


class Candidate(NamedTuple):
    """A rule, its exact figures, and its row with all filled in."""

    rule: ThresholdRule
    performance: Performance
    row: Row


def best_rule(system: QueueSystem, *, thorough: bool = True) -> Candidate:
    """The cheapest rising rule found. Unless `thorough`, close calls are not tried both ways."""
    return candidate_of(system, best_row(system, 0.0, thorough))


def break_evens(system: QueueSystem, rule: ThresholdRule) -> Floats:
    """For each server, the queue length at which using it begins to pay, under a rising rule.

    At the best rule, nearly every threshold is its break-even rounded up. One may be below 1, and
    it is infinite for a server that the rule never uses.
    """
    used = in_use(system, rule)
    row = candidate_of(system, make_row(system, used.servers, used.thresholds)).row
    return by_server(system, row, "break_even", math.inf)


def best_row(system: QueueSystem, surcharge: float, thorough: bool) -> Row:
    """The row of `best_rule`, if waiting cost this much more."""
    servers, costs = rank_servers(system), job_costs(system, surcharge)
    if system.unlimited:
        # A pool is always idle, so only the cheapest counts, and only cheaper servers come first.
        pool = min(system.unlimited, key=lambda k: (costs[k], -system.busy_rates[k], k))
        servers = [k for k in servers if k not in system.unlimited and costs[k] <= costs[pool]]
        servers.append(pool)
    if system.patience is not None:
        # A server is useless if a job costs no less on it than waiting until it gives up.
        giving_up = (waiting_price(system, system.arrival_rate) + surcharge) * system.patience
        servers = [server for server in servers if costs[server] < giving_up * _SURELY_LESS]
    reorder = not is_ordered(system, servers) or bool(surcharge and system.startup_times)
    row = make_row(system, servers)
    search(set_costs(system, system.arrival_rate, row, surcharge), row, reorder, thorough)
    if reorder:
        list_alike_in_order(system, row)
    return row


def candidate_of(system: QueueSystem, row: Row) -> Candidate:
    """The rule of a row, and its figures. Servers that are not in it are unused, and come last."""
    thresholds: list[int | None] = [None] * len(system.service_rates)
    priority = row["server"].tolist()[:-1]
    for server, threshold in zip(priority, row["threshold"].tolist(), strict=False):
        thresholds[server] = int(threshold)
    if len(priority) < len(thresholds):
        priority += [server for server in rank_servers(system) if thresholds[server] is None]
    performance = performance_of(system, set_costs(system, system.arrival_rate, row), row)
    return Candidate(ThresholdRule(thresholds, priority), performance, row)


def list_alike_in_order(system: QueueSystem, row: Row) -> None:
    """Let identical servers take their places in the order in which the system lists them."""
    kinds, servers = system.kinds, row["server"].tolist()[:-1]
    by_kind: dict[object, list[int]] = {}
    for server in sorted(servers, reverse=True):
        by_kind.setdefault(kinds[server], []).append(server)
    row["server"][:-1] = [by_kind[kinds[server]].pop() for server in servers]
