"""What a rule depends on, when that has changed enough to ask again, and the asking."""

import math
from collections import deque
from typing import Literal, NamedTuple, Self

from thresholdq_client._clients import Client
from thresholdq_client._errors import ThresholdqError
from thresholdq_client._rule import Rule
from thresholdq_client.dispatch.fleet import Fleet, Paces

Status = Literal["ok", "overloaded", "stale"]

# Smaller changes are mostly noise, and seldom move a threshold.
_TIME_TOLERANCE, _RATE_TOLERANCE = 0.2, 0.1
_FULL_LOAD = 1 - 1e-9  # A rounding error must not have the service refuse the fleet as unstable.


class Outcome(NamedTuple):
    rule: Rule | None
    status: Status
    warnings: list[str]
    error: ThresholdqError | None = None


class Question(NamedTuple):
    """The servers that can be counted on, at their measured speeds, and the load on them."""

    fleet: Fleet
    paces: Paces
    arrival_rate: float
    is_anyone_on_duty: bool = True  # though perhaps overdue

    @property
    def is_overloaded(self) -> bool:
        return self.arrival_rate >= _FULL_LOAD * self.fleet.capacity(self.paces)

    def is_like(self, other: Self | None) -> bool:
        return (
            other is not None
            and self.paces.keys() == other.paces.keys()
            and not self.has_moved_from(other.paces)
            and math.isclose(self.arrival_rate, other.arrival_rate, rel_tol=_RATE_TOLERANCE)
            and self.is_anyone_on_duty == other.is_anyone_on_duty
            and self.is_overloaded == other.is_overloaded
        )

    def has_moved_from(self, paces: Paces) -> bool:
        return not all(
            math.isclose(pace, paces[name], rel_tol=_TIME_TOLERANCE)
            for name, pace in self.paces.items()
        )

    def settled_here(self) -> Outcome | None:
        """The outcome, if it needs no service. No rule is best for a queue that grows for ever."""
        if not self.paces:
            warnings = self._overload() if self.is_anyone_on_duty else ["Nobody is on duty."]
            return Outcome(None, "overloaded", warnings)
        if self.is_overloaded and self.fleet.is_patient:
            return Outcome(self.fleet.never_wait(self.paces), "overloaded", self._overload())
        return None

    def ceilings(self) -> dict[str, float]:
        """Rough upper limits on the thresholds, for while the rule in force is out of date.

        A server with nobody clearly better has nobody to wait for. Better ones work off a queue at
        their capacity less the arrival rate, so where only time counts, a job is not worth holding
        if they would not reach it in the time that this server takes.
        """
        fleet, paces, ceilings = self.fleet, self.paces, {}
        costs = {name: fleet.cost_per_job(name, paces[name]) for name in fleet.order(paces)}
        rest, capacity = deque(costs), 0.0
        for name, cost in costs.items():
            while costs[rest[0]] < (1 - _TIME_TOLERANCE) * cost:
                better = rest.popleft()
                capacity += fleet.capacity({better: paces[better]})
            if not (capacity and fleet.is_priced):
                spare = max(capacity - self.arrival_rate, 0)
                ceilings[name] = 1 + spare * fleet.time(name) * paces[name]
        return ceilings

    def ask(self, client: Client) -> Outcome:
        overload = self._overload()
        try:
            answer = client.optimize(self.fleet.request(self.paces, self.arrival_rate))
        except ThresholdqError as error:
            return Outcome(None, "stale", [*overload, f"There is no fresh rule: {error}"], error)
        status: Status = "overloaded" if overload or not answer["targets_met"] else "ok"
        return Outcome(Rule.from_answer(answer), status, overload + answer["warnings"])

    def _overload(self) -> list[str]:
        if not self.is_overloaded:
            return []
        return [
            f"Jobs arrive at a rate of {self.arrival_rate:.4g}, and those on duty can serve only "
            f"{self.fleet.capacity(self.paces):.4g}."
        ]
