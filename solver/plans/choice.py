"""A rule for some counts, as a search compares it."""

import math
from dataclasses import dataclass, field
from typing import Self

Order = tuple[int, ...]  # of the kinds that are used
Delays = tuple[float, ...]  # in that order, lag included


@dataclass(frozen=True, order=True, slots=True)
class Choice:
    """The lesser of two is the better: any that meets the targets, and then the cheaper."""

    shortfall: float  # 0 if it meets them. Otherwise it is less for a nearer miss.
    cost: float  # per unit of time, at the search's prices. A miss has none.
    order: Order = field(default=(), compare=False)
    delays: Delays = field(default=(), compare=False)
    assumed: float = field(default=0.0, compare=False)  # the part of the cost that nobody pays

    @classmethod
    def miss(cls, shortfall: float, order: Order = (), delays: Delays = ()) -> Self:
        """A rule that does not keep up, or misses a target."""
        return cls(shortfall, math.inf, order, delays)

    @property
    def misses(self) -> bool:
        """Whether it is one of those."""
        return self.shortfall > 0


NO_CHOICE = Choice.miss(math.inf)
