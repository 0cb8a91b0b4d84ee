"""What a rule must achieve."""

import math
from dataclasses import dataclass

from solver.errors import InvalidInputError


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
