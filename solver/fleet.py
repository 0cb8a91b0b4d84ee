"""The servers and what everything costs, with the limits on both.

Each server has an exponential service time and is never interrupted. A waiting job costs
`holding_cost` per unit of time, and a busy server its operating cost.
"""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from solver.errors import InvalidInputError

MAX_SERVERS = 10_000
# A product of three such numbers still fits in a float.
MIN_VALUE = 1e-100
MAX_VALUE = 1e100
MAX_SPEED_RATIO = 1e12  # Beyond it, the slowest rate is lost in the sum of them all.
MAX_THRESHOLD = 1e15  # Floats, and so most JSON readers, count exactly up to 9e15.


@dataclass(frozen=True, init=False)
class Fleet:
    """Servers, listed in any order, without any demand. A `Trace` brings its own.

    Args:
        service_rates: For each server, the jobs that it completes per unit of time while busy.
        holding_cost: The cost of one job waiting, per unit of time. It may be 0.
        operating_costs: Each server's cost per unit of time while busy. They default to the holding
            cost, which minimises the mean time in the system.
        patience: The mean of the exponential time after which a waiting job gives up. By default,
            none does.
        abandonment_cost: The cost of each job that gives up.
        fees: For each server, what it charges for a job on top of its operating cost.
        startup_times: For each server, how much longer a job waits once it has been given that
            server. The server is busy meanwhile, and the job does not give up.
        unlimited: The indices of those servers that stand for a pool which is never full.

    >>> Fleet([4, 1], operating_costs=[2, 3]).costs_per_job
    (0.5, 3.0)
    """

    service_rates: tuple[float, ...]
    holding_cost: float
    operating_costs: tuple[float, ...]
    patience: float | None
    abandonment_cost: float
    fees: tuple[float, ...] = field(repr=False)
    startup_times: tuple[float, ...] = field(repr=False)
    unlimited: frozenset[int] = field(repr=False)
    # The exact methods see each server as these two: start-up and fees are folded into them.
    busy_rates: tuple[float, ...] = field(init=False, repr=False, compare=False)
    busy_costs: tuple[float, ...] = field(init=False, repr=False, compare=False)
    # Jobs completed per unit of time while every server is busy. A pool counts as one server.
    capacity: float = field(init=False, repr=False, compare=False)
    # The mean cost of one job on each server, from the moment that it is given that server.
    costs_per_job: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        service_rates: Sequence[float],
        holding_cost: float = 1.0,
        operating_costs: Sequence[float] | None = None,
        patience: float | None = None,
        abandonment_cost: float = 0.0,
        fees: Sequence[float] = (),
        startup_times: Sequence[float] = (),
        unlimited: Iterable[int] = (),
    ) -> None:
        if operating_costs is None:
            operating_costs = [holding_cost] * len(service_rates)
        vars(self).update(
            service_rates=tuple(map(float, service_rates)),
            holding_cost=float(holding_cost),
            operating_costs=tuple(map(float, operating_costs)),
            patience=None if patience is None else float(patience),
            abandonment_cost=float(abandonment_cost),
            fees=tuple(map(float, fees)),
            startup_times=tuple(map(float, startup_times)),
            unlimited=frozenset(unlimited),
        )
        _check_counts(self)
        _check_ranges(self)
        rates, costs = _fold(self)
        vars(self).update(
            busy_rates=rates,
            busy_costs=costs,
            capacity=math.fsum(rates),
            costs_per_job=tuple(map(operator.truediv, costs, rates)),
        )
        _check_proportions(self)

    @property
    def impatience(self) -> float:
        """The rate at which a waiting job gives up."""
        return 0.0 if self.patience is None else 1 / self.patience

    @property
    def waiting_cost(self) -> float:
        """The cost of a waiting job per unit of time, with the risk that it gives up."""
        return self.holding_cost + self.impatience * self.abandonment_cost

    @property
    def kinds(self) -> list[tuple[float, ...]]:
        """All that tells each server from another. Servers of one kind are interchangeable."""
        columns: list[Sequence[float]] = [self.busy_rates, self.busy_costs]
        if self.startup_times:
            columns.append(self.startup_times)
        if self.unlimited:
            columns.append([server in self.unlimited for server in range(len(self.busy_rates))])
        return list(zip(*columns, strict=True))


def check_range(
    value: float, lowest: float, name: str, index: int | None = None, highest: float = MAX_VALUE
) -> None:
    """Raise `InvalidInputError`, for this entry of this argument, unless the value is in range."""
    if not lowest <= value <= highest:
        message = f"{value:g} is out of range. Give a number from {lowest:g} to {highest:g}."
        raise InvalidInputError(message, name, index)


def _check_counts(fleet: Fleet) -> None:
    servers = len(fleet.service_rates)
    if not 1 <= servers <= MAX_SERVERS:
        raise InvalidInputError(
            f"The fleet has {servers:,} servers. Give between 1 and {MAX_SERVERS:,}.",
            "service_rates",
        )
    for name, noun, given in [
        ("operating_costs", "operating cost", len(fleet.operating_costs)),
        ("fees", "fee", len(fleet.fees) or servers),
        ("startup_times", "start-up time", len(fleet.startup_times) or servers),
    ]:
        if given != servers:
            raise InvalidInputError(f"Give one {noun} per server: {servers}, not {given}.", name)
    if not all(server in range(servers) for server in fleet.unlimited):
        raise InvalidInputError(f"Give indices of servers, from 0 to {servers - 1}.", "unlimited")


def _fold(fleet: Fleet) -> tuple[tuple[float, ...], tuple[float, ...]]:
    rates, costs = list(fleet.service_rates), list(fleet.operating_costs)
    for server, startup in enumerate(fleet.startup_times):
        rates[server] /= 1 + rates[server] * startup
        costs[server] += fleet.holding_cost * startup * rates[server]
    for server, fee in enumerate(fleet.fees):
        costs[server] += fee * rates[server]
    return tuple(rates), tuple(costs)


def _check_ranges(fleet: Fleet) -> None:
    if fleet.holding_cost:
        check_range(fleet.holding_cost, MIN_VALUE, "holding_cost")
    if fleet.patience is not None:
        check_range(fleet.patience, MIN_VALUE, "patience")
    check_range(fleet.abandonment_cost, 0, "abandonment_cost")
    _check_each(fleet.service_rates, MIN_VALUE, "service_rates")
    _check_each(fleet.operating_costs, 0, "operating_costs")
    _check_each(fleet.fees, 0, "fees")
    _check_each(fleet.startup_times, 0, "startup_times")


def _check_each(values: Sequence[float], lowest: float, name: str) -> None:
    for index, value in enumerate(values):
        if not lowest <= value <= MAX_VALUE:  # A call for every server would be slow.
            check_range(value, lowest, name, index)


def _check_proportions(fleet: Fleet) -> None:
    slowest = min(fleet.busy_rates)
    if max(fleet.busy_rates) > MAX_SPEED_RATIO * slowest:
        raise InvalidInputError(
            f"This server is over {MAX_SPEED_RATIO:g} times slower than the fastest. Remove it, "
            "or check that all rates share one time unit.",
            "service_rates",
            fleet.busy_rates.index(slowest),
        )
    dearest = max(fleet.costs_per_job)
    if fleet.holding_cost and dearest * fleet.capacity > MAX_THRESHOLD * fleet.waiting_cost:
        raise InvalidInputError(
            "This server's cost per job is so large beside the holding cost that a threshold "
            f"could overflow the limit of {MAX_THRESHOLD:g}. Lower it or raise the holding cost.",
            "operating_costs",
            fleet.costs_per_job.index(dearest),
        )
