"""Request bodies."""

from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SkipValidation,
    model_validator,
    with_config,
)
from pydantic.config import JsonDict
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from solver import InvalidInputError, QueueSystem, ThresholdRule
from solver.ordering import check_ordering
from solver.rule import MAX_EVALUATED_THRESHOLD, check_rule
from solver.system import MAX_SERVERS

MAX_BATCH = 1000

_EXAMPLE: JsonDict = {
    "arrival_rate": 10,
    "holding_cost": 1,
    "servers": [
        {"service_rate": rate, "operating_cost": cost}
        for rate, cost in [(20, 5), (8, 4), (4, 3), (2, 2), (1, 1)]
    ],
}
EXAMPLE_WITH_RULE: JsonDict = {**_EXAMPLE, "thresholds": [1, 3, 8, 14, 15]}


def _refuse_boolean(value: object) -> object:
    if value is True or value is False:
        raise ValueError("Give a number, not true or false.")
    return value


_NotBoolean = BeforeValidator(_refuse_boolean)
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NotBoolean]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NotBoolean]
Count = Annotated[int, Field(ge=1, le=MAX_SERVERS), _NotBoolean]
Threshold = Annotated[int, Field(ge=1, le=MAX_EVALUATED_THRESHOLD), _NotBoolean]
ServerIndex = Annotated[int, Field(ge=0, lt=MAX_SERVERS), _NotBoolean]


@with_config(extra="forbid")
class Server(TypedDict):  # Not a model, since a batch has thousands and a dict is far cheaper.
    """A server, or several identical ones."""

    service_rate: Annotated[
        Positive, Field(description="Jobs it completes per unit of time while busy.")
    ]
    operating_cost: Annotated[
        NonNegative | None,
        Field(
            default=None,
            description="Its cost per unit of time while busy. Defaults to the holding cost, which "
            "minimises the mean time in the system.",
        ),
    ]
    count: Annotated[
        Count, Field(default=1, description="Shorthand for this many identical entries.")
    ]


class Fleet(BaseModel):
    """A queue and its servers. Any time unit works, if all rates and costs share it."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [_EXAMPLE]})

    arrival_rate: Positive = Field(
        description="Jobs arriving per unit of time. It must be below the summed service rates."
    )
    holding_cost: Positive = Field(
        1.0, description="The cost of one job waiting, per unit of time."
    )
    servers: list[Server] = Field(
        min_length=1,
        max_length=MAX_SERVERS,
        description="Up to 1,000 servers, counts included. Answers follow this order.",
    )
    ordering: Literal["strict", "auto"] = Field(
        "strict",
        description="`strict` requires each server to be no faster, and no cheaper per job, than "
        "the one before. `auto` takes any fleet in any order.",
    )

    @property
    def system(self) -> QueueSystem:
        """The fleet with its counts expanded and its defaults filled in."""
        system: QueueSystem = vars(self)["_system"]
        return system

    def _expand(self) -> QueueSystem:
        rates: list[float] = []
        costs: list[float] = []
        for server in self.servers:
            cost, count = server["operating_cost"], server["count"]
            rates += [server["service_rate"]] * count
            # `abs` turns -0.0, which would hash differently, into 0.0.
            costs += [self.holding_cost if cost is None else abs(cost)] * count
        return QueueSystem(self.arrival_rate, rates, self.holding_cost, costs)

    @model_validator(mode="after")
    def _check_system(self) -> Self:
        try:
            # Not a private attribute, which Pydantic is slow to set up and to read.
            system = vars(self)["_system"] = self._expand()
            if self.ordering == "strict":
                check_ordering(system)
        except InvalidInputError as error:
            raise self._in_request_terms(error) from None
        return self

    def _in_request_terms(self, error: InvalidInputError) -> InvalidInputError:
        if error.field not in {"service_rates", "operating_costs"}:
            return error
        if error.index is None:
            return InvalidInputError(f"{error} Each count adds to the total.", "servers")
        entries = [
            entry for entry, server in enumerate(self.servers) for _ in range(server["count"])
        ]
        field = f"servers[{entries[error.index]}].{error.field.removesuffix('s')}"
        return InvalidInputError(str(error), field)


class FleetWithRule(Fleet):
    """A fleet, and a threshold rule to follow on it."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_WITH_RULE]})

    thresholds: list[Threshold] = Field(
        max_length=MAX_SERVERS, description="One per server, counts expanded, in request order."
    )
    priority: list[ServerIndex] | None = Field(
        None,
        max_length=MAX_SERVERS,
        description="Every server's index, from 0, in the order in which they are tried. "
        "Defaults to request order.",
    )

    @property
    def rule(self) -> ThresholdRule:
        """The rule with its default filled in."""
        in_order = list(range(len(self.thresholds)))
        return ThresholdRule(self.thresholds, in_order if self.priority is None else self.priority)

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        check_rule(self.system, self.rule)
        return self


class Batch(BaseModel):
    """Several fleets, such as one per quarter hour of a day's forecast."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"systems": [_EXAMPLE, {**_EXAMPLE, "arrival_rate": 25}]}]},
    )

    # Validated one at a time, later, so that a bad one fails alone.
    systems: list[SkipValidation[Fleet]] = Field(
        max_length=MAX_BATCH, description="Up to 1,000 fleets. One that is invalid fails alone."
    )
