"""The bodies of requests about a fleet at a steady arrival rate."""

from typing import Annotated, ClassVar, Self

from pydantic import ConfigDict, Field, SkipValidation, model_validator
from pydantic.config import JsonDict

from app.schemas.fields import Body, Positive, ServerIndex, Threshold, null_means
from app.schemas.fleet import FleetRequest, ImpatientFleetRequest, Ordering
from solver import InvalidInputError, QueueSystem, ThresholdRule
from solver.fleet import MAX_SERVERS
from solver.ordering import check_ordering
from solver.rule import check_stable, in_use

MAX_BATCH = 1000

EXAMPLE: JsonDict = {
    "arrival_rate": 10,
    "holding_cost": 1,
    "servers": [
        {"service_rate": rate, "operating_cost": cost}
        for rate, cost in [(20, 5), (8, 4), (4, 3), (2, 2), (1, 1)]
    ],
}
EXAMPLE_WITH_RULE: JsonDict = {**EXAMPLE, "thresholds": [1, 3, 8, 14, 15]}

ORDERING = (
    "`strict` requires each server to be no faster, and no cheaper per job, than the one before. "
    "`auto` takes any fleet in any order."
)


class SystemRequest(FleetRequest):
    """A queue and its servers. Any time unit works, if all rates, times and costs share it."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    arrival_rate: Positive = Field(
        description="Jobs arriving per unit of time. Unless jobs give up, it must be below the "
        "summed service rates."
    )
    ordering: Annotated[Ordering, null_means("strict", Ordering)] = Field(
        "strict", description=ORDERING
    )

    @property
    def system(self) -> QueueSystem:
        """The fleet with its counts expanded and its defaults filled in."""
        system: QueueSystem = vars(self)["_system"]
        return system

    @model_validator(mode="after")
    def _validate(self) -> Self:
        rates, costs = self.expand()
        try:
            vars(self)["_system"] = self._build_system(rates, costs)
            self._check()
        except InvalidInputError as error:
            raise self.in_request_terms(error) from None
        return self

    def _build_system(self, rates: list[float], costs: list[float]) -> QueueSystem:
        return QueueSystem(self.arrival_rate, rates, self.holding_cost, costs)

    def _check(self) -> None:
        if self.ordering == "strict":
            check_ordering(self.system)


class ImpatientSystemRequest(SystemRequest, ImpatientFleetRequest):
    """A fleet whose waiting jobs may give up."""

    def _build_system(self, rates: list[float], costs: list[float]) -> QueueSystem:
        # A cost that has no effect must not give the job another id.
        fee = abs(self.abandonment_cost) if self.patience else 0.0
        return QueueSystem(self.arrival_rate, rates, self.holding_cost, costs, self.patience, fee)


class EvaluateRequest(ImpatientSystemRequest):
    """A fleet, and a threshold rule to follow on it."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_WITH_RULE]})

    thresholds: list[Threshold | None] = Field(
        max_length=MAX_SERVERS,
        description="One per server, counts expanded, in request order. Null means never.",
    )
    priority: list[ServerIndex] | None = Field(
        None,
        max_length=MAX_SERVERS,
        description="Every server's index, from 0, in the order in which they are tried. "
        "Defaults to request order. When it is given, `ordering` is not enforced.",
    )

    @property
    def rule(self) -> ThresholdRule:
        """The rule with its default filled in."""
        in_order = list(range(len(self.thresholds)))
        return ThresholdRule(self.thresholds, in_order if self.priority is None else self.priority)

    def _check(self) -> None:
        if self.priority is None:
            super()._check()
        check_stable(self.system, in_use(self.system, self.rule).servers)


class Batch(Body):
    """Several fleets, such as one per quarter hour of a day's forecast."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"systems": [EXAMPLE, {**EXAMPLE, "arrival_rate": 25}]}]},
    )
    max_bytes: ClassVar[int] = 8 * 2**20
    max_servers: ClassVar[int] = 1_000_000

    # Validated one at a time, later, so that a bad one fails alone.
    systems: list[SkipValidation[SystemRequest]] = Field(
        max_length=MAX_BATCH,
        description="Up to 1,000 fleets, with a million servers in all. "
        "One that is invalid fails alone.",
    )
