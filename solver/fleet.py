"""The servers and what everything costs, with the limits on both.

Each server has an exponential service time and is never interrupted. A waiting job costs
`holding_cost` per unit of time, and a busy server its operating cost.
"""

import math
import operator
from collections.abc import Sequence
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
        holding_cost: The cost of one job waiting, per unit of time.
        operating_costs: Each server's cost per unit of time while busy. They default to the holding
            cost, which minimises the mean time in the system.
        patience: The mean of the exponential time after which a waiting job gives up. By default,
            none does.
        abandonment_cost: The cost of each job that gives up.

    >>> Fleet([4, 1], operating_costs=[2, 3]).costs_per_job
    (0.5, 3.0)
    """

    service_rates: tuple[float, ...]
    holding_cost: float
    operating_costs: tuple[float, ...]
    patience: float | None
    abandonment_cost: float
    # Jobs completed per unit of time while every server is busy.
    capacity: float = field(init=False, repr=False, compare=False)
    # The mean operating cost of one job on each server.
    costs_per_job: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        service_rates: Sequence[float],
        holding_cost: float = 1.0,
        operating_costs: Sequence[float] | None = None,
        patience: float | None = None,
        abandonment_cost: float = 0.0,
    ) -> None:
        if operating_costs is None:
            operating_costs = [holding_cost] * len(service_rates)
        vars(self).update(
            service_rates=tuple(map(float, service_rates)),
            holding_cost=float(holding_cost),
            operating_costs=tuple(map(float, operating_costs)),
            patience=None if patience is None else float(patience),
            abandonment_cost=float(abandonment_cost),
        )
        _check_counts(self)
        _check_ranges(self)
        vars(self).update(
            capacity=math.fsum(self.service_rates),
            costs_per_job=tuple(map(operator.truediv, self.operating_costs, self.service_rates)),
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
    def kinds(self) -> list[tuple[float, float]]:
        """Each server's rate and cost. Servers of one kind are interchangeable."""
        return list(zip(self.service_rates, self.operating_costs, strict=True))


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
    if len(fleet.operating_costs) != servers:
        raise InvalidInputError(
            f"Give one operating cost per server: {servers}, not {len(fleet.operating_costs)}.",
            "operating_costs",
        )


def _check_ranges(fleet: Fleet) -> None:
    check_range(fleet.holding_cost, MIN_VALUE, "holding_cost")
    if fleet.patience is not None:
        check_range(fleet.patience, MIN_VALUE, "patience")
    check_range(fleet.abandonment_cost, 0, "abandonment_cost")
    _check_each(fleet.service_rates, MIN_VALUE, "service_rates")
    _check_each(fleet.operating_costs, 0, "operating_costs")


def _check_each(values: Sequence[float], lowest: float, name: str) -> None:
    for index, value in enumerate(values):
        if not lowest <= value <= MAX_VALUE:  # A call for every server would be slow.
            check_range(value, lowest, name, index)


def _check_proportions(fleet: Fleet) -> None:
    slowest = min(fleet.service_rates)
    if max(fleet.service_rates) > MAX_SPEED_RATIO * slowest:
        raise InvalidInputError(
            f"This server is over {MAX_SPEED_RATIO:g} times slower than the fastest. Remove it, "
            "or check that all rates share one time unit.",
            "service_rates",
            fleet.service_rates.index(slowest),
        )
    dearest = max(fleet.costs_per_job)
    if dearest * fleet.capacity > MAX_THRESHOLD * fleet.waiting_cost:
        raise InvalidInputError(
            "This server's cost per job is so large beside the holding cost that a threshold "
            f"could overflow the limit of {MAX_THRESHOLD:g}. Lower it or raise the holding cost.",
            "operating_costs",
            fleet.costs_per_job.index(dearest),
        )
