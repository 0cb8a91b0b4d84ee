"""The paper's ordering of servers: each no faster, and no cheaper per job, than the one before."""

import itertools
from collections.abc import Sequence

from solver.errors import InvalidInputError
from solver.fleet import Fleet

# Rates, or costs per job, within this ratio are equal but for rounding.
_EQUAL = 1 + 1e-9


def check_ordering(fleet: Fleet) -> None:
    """Raise `InvalidInputError`, naming both servers, unless the fleet is in the paper's order."""
    rates, costs = fleet.busy_rates, fleet.costs_per_job
    server = _first_misplaced(rates, costs)
    if server is None:
        return
    before, is_faster = server - 1, rates[server] > rates[server - 1] * _EQUAL
    field = "service_rates" if is_faster else "operating_costs"
    for cheap, fast in itertools.pairwise(rank_servers(fleet)):
        if rates[fast] > rates[cheap] * _EQUAL:
            message = (
                f"No order of these servers would pass: server {fast} (rate {rates[fast]:.10g}) is "
                f"faster than server {cheap} (rate {rates[cheap]:.10g}), counting from 0, but "
                f"costs more per job ({costs[fast]:.10g} against {costs[cheap]:.10g}). Set "
                '"ordering" to "auto".'
            )
            raise InvalidInputError(message, field, server)
    message = (
        f"Server {server} (rate {rates[server]:.10g}) is faster than server {before} "
        f"(rate {rates[before]:.10g}), counting from 0. List the fastest first"
        if is_faster
        else f"Server {server} costs less per job ({costs[server]:.10g}) than server {before} "
        f"({costs[before]:.10g}), counting from 0. List the cheapest per job first"
    )
    raise InvalidInputError(f'{message}, or set "ordering" to "auto".', field, server)


def is_listed_in_order(fleet: Fleet) -> bool:
    """Whether the fleet is in the paper's order as it stands."""
    return _first_misplaced(fleet.busy_rates, fleet.costs_per_job) is None


def is_ordered(fleet: Fleet, ranked: Sequence[int]) -> bool:
    """Whether the servers, as `rank_servers` lists them, are in the paper's order."""
    rates = fleet.busy_rates
    return all(rates[later] <= rates[k] * _EQUAL for k, later in itertools.pairwise(ranked))


def rank_servers(fleet: Fleet) -> list[int]:
    """Server indices by cost per job; on ties the faster first, then the first listed."""
    rates = fleet.busy_rates
    servers = list(range(len(rates)))
    if is_listed_in_order(fleet):
        return servers
    costs = list(fleet.costs_per_job)
    servers.sort(key=costs.__getitem__)
    tied_cost = costs[servers[0]]
    for server in servers:
        if costs[server] > tied_cost * _EQUAL:
            tied_cost = costs[server]
        costs[server] = tied_cost
    return sorted(servers, key=lambda server: (costs[server], -rates[server], server))


def _first_misplaced(rates: Sequence[float], costs_per_job: Sequence[float]) -> int | None:
    for k in range(1, len(rates)):
        if rates[k] > rates[k - 1] * _EQUAL or costs_per_job[k - 1] > costs_per_job[k] * _EQUAL:
            return k
    return None
