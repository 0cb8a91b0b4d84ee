"""A request to /optimize, taken apart so that it can be asked for any roster."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

from thresholdq_client._rule import Rule
from thresholdq_client._units import amount, has_unit


class Fleet:
    """The servers one by one, under the names that the service would give them."""

    def __init__(self, request: Mapping[str, Any]) -> None:
        self._request = dict(request)
        self._servers: dict[str, dict[str, Any]] = {}
        self._rates: dict[str, float] = {}
        self._costs_per_job: dict[str, float] = {}
        self._pools: set[str] = set()
        self.has_units = has_unit(request.get("arrival_rate"))  # If one value has, all must.
        self.arrival_rate = _positive(request.get("arrival_rate"), "arrival_rate")
        self.is_patient = request.get("patience") is None
        for entry, server in enumerate(request.get("servers") or ()):
            self._add(server, f"servers[{entry}]")

    def on_duty(self, off_duty: Set[str]) -> list[str]:
        return [name for name in self._servers if name not in off_duty]

    def capacity(self, names: Sequence[str]) -> float:
        if not self._pools.isdisjoint(names):
            return math.inf
        return math.fsum(self._rates[name] for name in names)

    def request(self, names: Sequence[str], arrival_rate: float) -> dict[str, Any]:
        servers = [self._servers[name] for name in names]
        rate = f"{arrival_rate!r}/s" if self.has_units else arrival_rate
        return self._request | {"arrival_rate": rate, "servers": servers}

    def never_wait(self, names: Sequence[str]) -> Rule:
        """Use any idle server, the cheapest per job first and then the fastest."""
        order = sorted(names, key=lambda name: (self._costs_per_job[name], -self._rates[name]))
        pools = [index for index, name in enumerate(order) if name in self._pools]
        return Rule(order, [1] * len(order), unlimited=pools)

    def _add(self, server: Mapping[str, Any], field: str) -> None:
        if server.get("service_time") is None:
            rate = _positive(server.get("service_rate"), f"{field}.service_rate")
        else:
            rate = 1 / _positive(server["service_time"], f"{field}.service_time")
        given, count, cost = server.get("name"), server.get("count"), server.get("operating_cost")
        if startup := amount(server.get("startup_time") or 0):
            rate = 1 / (1 / rate + startup)  # The server is busy meanwhile.
        is_pool = isinstance(count, str) and count.strip().lower() == "unlimited"
        count = 1 if count is None or is_pool else _positive(count, f"{field}.count")
        if count % 1:
            raise ValueError(f"{field}.count is {count!r}. Give a whole number.")
        busy_cost = self._holding_cost() if cost is None else amount(cost)
        cost_per_job = busy_cost / rate + amount(server.get("cost_per_job") or 0)
        for number in range(1, int(count) + 1):
            if given is None:
                name = f"server-{len(self._servers)}"
            else:
                name = str(given) if count == 1 else f"{given}-{number}"
            if name in self._servers:
                raise ValueError(f"Two servers are named {name!r}. Give each a name of its own.")
            self._servers[name] = {**server, "name": name, "count": "unlimited" if is_pool else 1}
            self._rates[name], self._costs_per_job[name] = rate, cost_per_job
            if is_pool:
                self._pools.add(name)

    def _holding_cost(self) -> float:
        """With units and no holding cost there is a target, or else no price to compare with."""
        given = self._request.get("holding_cost")
        return (0.0 if self.has_units else 1.0) if given is None else amount(given)


def _positive(value: Any, field: str) -> float:
    number = amount(value)
    if not 0 < number < math.inf:
        raise ValueError(f"{field} is {value!r}. Give a number above 0.")
    return number
