"""What a plan costs, in money and otherwise."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

from solver.fleet import Fleet


class Usage(NamedTuple):
    """All that running costs depend on."""

    busy: list[float]  # the mean number of each kind, start-ups included
    served: Sequence[float]  # jobs per unit of time, by kind
    waiting: float  # the mean number of jobs
    lost: float  # jobs per unit of time


class Costs(NamedTuple):
    """Per unit of time. The first two are money."""

    fixed: float
    operating: float
    waiting: float
    abandonment: float

    @classmethod
    def of(cls, fleet: Fleet, fixed: float, usage: Usage, unpriced: Collection[int]) -> Self:
        """The `unpriced` kinds are charged the holding cost while busy, which counts as waiting."""
        operating = math.fsum(n * fee for n, fee in zip(usage.served, fleet.fees, strict=False))
        held = usage.waiting
        for kind, (busy, price) in enumerate(zip(usage.busy, fleet.operating_costs, strict=True)):
            if kind in unpriced:
                held += busy
            else:
                operating += busy * price
        return cls(fixed, operating, held * fleet.holding_cost, usage.lost * fleet.abandonment_cost)

    @property
    def running(self) -> float:
        """All but the fixed costs."""
        return self.operating + self.waiting + self.abandonment

    @property
    def total(self) -> float:
        return self.fixed + self.running
