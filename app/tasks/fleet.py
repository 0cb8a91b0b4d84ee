"""What /solve and /evaluate share: a fleet as their parameters, and the hash of their ids."""

import hashlib
import struct
from collections.abc import Sequence
from typing import Any, Literal, Self

from app.schemas.requests import Fleet
from app.tasks.task import Task
from solver import QueueSystem


class FleetTask(Task):
    section = "Exact"

    arrival_rate: float
    service_rates: tuple[float, ...]
    holding_cost: float
    operating_costs: tuple[float, ...]
    time_unit: Literal["s"] | None = None

    @classmethod
    def from_request(cls, request: Fleet, **parameters: Any) -> Self:
        """`parameters` are those that a subclass adds."""
        system = request.system
        return cls(
            arrival_rate=system.arrival_rate,
            service_rates=system.service_rates,
            holding_cost=system.holding_cost,
            # To the exact methods, a fee is just a higher operating cost.
            operating_costs=system.operating_costs if system.startup_times else system.busy_costs,
            time_unit=request.time_unit,
            **parameters,
        )

    @property
    def system(self) -> QueueSystem:
        """The fleet, checked anew."""
        return QueueSystem(
            self.arrival_rate, self.service_rates, self.holding_cost, self.operating_costs
        )

    def _first_format_id(self, rule: Sequence[float] = ()) -> str:
        """The id under which format 1 stored this job. Clients hold these, so never change it."""
        vector = [1, len(self.service_rates), self.arrival_rate, self.holding_cost]
        vector += [*self.service_rates, *self.operating_costs, *rule]
        return hashlib.sha256(struct.pack(f"<{len(vector)}d", *vector)).hexdigest()[:32]
