"""What a rule must achieve."""

import math
from dataclasses import dataclass

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE, Fleet
from solver.performance import Performance

LAST_DIGITS = 1e-12  # A figure copied from an answer must pass as a target.
_FAR_OVER = 1e200  # A search must still be able to multiply and subtract such shares.


@dataclass(frozen=True)
class ServiceLevel:
    """A promise such as "80% of calls are answered within 20 seconds".

    Args:
        within: The longest wait that counts as in time.
        share: The least share of all arrivals that must start in time. One that gives up does not.

    >>> ServiceLevel(within=20, share=0.8).share
    0.8
    """

    within: float
    share: float

    def __post_init__(self) -> None:
        if not 0 <= self.within < math.inf:
            raise InvalidInputError("Give a time of 0 or more.", "targets.service_level.within")
        if not 0 < self.share <= 1:
            raise InvalidInputError(
                "Give a share above 0 and at most 1: 0.8 for 80%.", "targets.service_level.share"
            )


@dataclass(frozen=True)
class Targets:
    """What a rule must achieve. Each is optional.

    Args:
        mean_wait: The longest mean wait, over all arrivals.
        abandonment: The largest share of arrivals that may give up. It needs a patience.
        service_level: The share that must start within a given time.

    >>> Targets(abandonment=0.02).mean_wait is None
    True
    """

    mean_wait: float | None = None
    abandonment: float | None = None
    service_level: ServiceLevel | None = None

    def __post_init__(self) -> None:
        if self.mean_wait is not None and not 0 <= self.mean_wait < math.inf:
            raise InvalidInputError("Give a time of 0 or more.", "targets.mean_wait")
        if self.abandonment is not None and not 0 <= self.abandonment <= 1:
            raise InvalidInputError("Give a share from 0 to 1: 0.02 for 2%.", "targets.abandonment")

    @property
    def within(self) -> float | None:
        """The longest wait that is in time, if there is a service level."""
        return self.service_level.within if self.service_level else None

    def too_long(self, mean_wait: float, abandonment: float) -> float:
        """By what share these pass the tighter of their two limits. Up to 0, they meet both."""
        excess = -1.0
        for value, limit in ((mean_wait, self.mean_wait), (abandonment, self.abandonment)):
            if limit is not None:
                excess = max(excess, min((value - limit) / (limit or MIN_VALUE), _FAR_OVER))
        return excess

    def are_met_by(self, performance: Performance) -> bool:
        """Whether figures meet every target. They must have the service level, if that is one."""
        level = self.service_level
        if level and (performance.service_level or 0.0) < level.share - LAST_DIGITS:
            return False
        return self.too_long(performance.mean_wait, performance.abandonment) <= LAST_DIGITS

    def check(self, fleet: Fleet) -> None:
        """Raise `InvalidInputError` unless some rule is the best for this fleet."""
        if fleet.patience is None and self.abandonment is not None:
            raise InvalidInputError(
                "Jobs give up only if they have a patience. Set one, or drop this target.",
                "targets.abandonment",
            )
        if self != NO_TARGETS:
            return
        if not fleet.holding_cost and not (fleet.patience and fleet.abandonment_cost):
            raise InvalidInputError(
                "With no cost of waiting, set a target. Otherwise it is cheapest to let jobs wait "
                "for ever.",
                "holding_cost",
            )
        if fleet.patience and not fleet.abandonment_cost:
            raise InvalidInputError(
                "With a patience, set an abandonment cost or a target. If losing a job costs "
                "nothing, the cheapest rule may be to serve nobody.",
                "abandonment_cost",
            )


NO_TARGETS = Targets()
