"""What a rule or a plan must achieve."""

from pydantic import BaseModel, Field

import solver
from app.schemas.fleet import Quantities
from app.schemas.units import PositiveShare, Share, Wait
from solver.fleet import MAX_VALUE


class ServiceLevel(BaseModel, extra="forbid"):
    """A promise such as "80% of calls are answered within 20 seconds"."""

    within: Wait = Field(description="The longest wait that counts as prompt.")
    share: PositiveShare = Field(description='The least share of all arrivals: 0.8, or "80%".')


class Targets(BaseModel, extra="forbid"):
    """What the rule must achieve. Each is optional."""

    mean_wait: Wait | None = Field(None, description="The longest mean wait.")
    abandonment: Share | None = Field(
        None, description="The largest share of arrivals that may give up, such as 0.02."
    )
    service_level: ServiceLevel | None = Field(
        None, description="The share of arrivals that must start within a given time."
    )

    @property
    def limits(self) -> dict[str, float]:
        """Each that is set, by the name of the figure that it bounds."""
        limits = {"mean_wait": self.mean_wait, "abandonment": self.abandonment}
        limits["service_level"] = self.service_level.share if self.service_level else None
        return {name: limit for name, limit in limits.items() if limit is not None}

    def quantities(self) -> Quantities:
        """Its times, by their place in the request."""
        yield "targets.mean_wait", self.mean_wait
        if self.service_level:
            yield "targets.service_level.within", self.service_level.within

    def for_solver(self) -> solver.Targets:
        level = None
        if given := self.service_level:
            level = solver.ServiceLevel(min(float(given.within), MAX_VALUE), given.share)
        return solver.Targets(self.mean_wait and float(self.mean_wait), self.abandonment, level)
