"""The request of /plan."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    model_validator,
    with_config,
)
from pydantic.config import JsonDict
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from app.schemas.autoscaler import Autoscaler
from app.schemas.fields import NonNegative, null_means
from app.schemas.fleet import ImpatientFleetRequest, Kind, Name, Quantities, or_unlimited
from app.schemas.shifts import ForecastError, Headcount, WorkShift
from app.schemas.targets import Targets
from app.schemas.units import Duration, PartialShare, PositiveShare, Price, Rate, Share
from solver import Fleet, InvalidInputError
from solver.plans import MAX_KINDS, MAX_PERIODS, MAX_SHIFTS

_EXAMPLE: JsonDict = {
    "servers": [
        {"name": "expert", "service_time": "4 min", "fixed_cost": "30/h", "count": {"max": 12}},
        {"name": "trainee", "service_time": "400 s", "fixed_cost": "20/h", "count": {"min": 2}},
        {"name": "agency", "service_time": "6 min", "cost_per_job": 4, "count": "unlimited"},
    ],
    "targets": {"service_level": {"within": "20 s", "share": 0.8}},
    "shrinkage": 0.3,
    "periods": [{"name": "09:00", "length": "30 min", "jobs": 120}],
}


class Bounds(BaseModel, frozen=True, extra="forbid"):
    """A count that the plan is to choose."""

    min: Annotated[Headcount, null_means(0, Headcount)] = Field(0, description="The fewest.")
    max: Headcount | None = Field(None, description="The most. By default there is no bound.")


def _read_count(value: object) -> Any:
    """A union would report a fault once for each of its members."""
    if isinstance(value, dict):
        return Bounds.model_validate(value)
    return 1 if value is None else or_unlimited(value, _NUMBER.validate_python)


_NUMBER: TypeAdapter[int] = TypeAdapter(Headcount)
_Count = Annotated[
    Any,
    PlainValidator(
        _read_count, json_schema_input_type=Bounds | Headcount | Literal["unlimited"] | None
    ),
]


@with_config(extra="forbid")
class PlannedKind(Kind):
    """A kind of server. With no `service_time`, it takes the times in the log or the forecast."""

    count: Annotated[
        _Count,
        Field(
            default=None,
            validate_default=True,
            description="An object lets the plan choose how many are at work, a number fixes that, "
            "and `unlimited` is a pool that is never full. Default 1.",
        ),
    ]
    fixed_cost: Annotated[
        Price | None,
        Field(default=None, description="The cost of one server per unit of time, busy or not."),
    ]
    max_rostered: Annotated[
        Headcount | None,
        Field(
            default=None,
            description="For a count to be chosen, the most people that can be paid at once, or "
            "with `shifts` in one day.",
        ),
    ]
    autoscaler: Annotated[
        Autoscaler | None, Field(default=None, description="Needs an unlimited pool and a log.")
    ]


@with_config(extra="forbid")
class ForecastPeriod(TypedDict):
    """Part of a forecast. Each starts as the one before ends."""

    name: Annotated[Name | None, Field(default=None, description="Repeated in the answer.")]
    length: Annotated[Duration, Field(description="How long it lasts.")]
    jobs: Annotated[NonNegative, Field(description="How many are expected. It may be 0.")]
    service_time: Annotated[
        Duration | None,
        Field(
            default=None,
            description="Its mean handle time on the first kind of server. The other kinds' times "
            "change in proportion.",
        ),
    ]
    staffed: Annotated[
        Headcount | None,
        Field(default=None, description="How many of the first kind you roster in it today."),
    ]


class PlanRequest(ImpatientFleetRequest):
    """Kinds of server, their prices, and what must be achieved. The demand is an `arrival_rate`,
    or `periods`, or a file that is sent with this."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    max_bytes: ClassVar[int] = 8 * 2**20  # room for the most periods, indented

    servers: list[PlannedKind] = Field(  # type: ignore[assignment]
        min_length=1,
        max_length=MAX_KINDS,
        description=f"Up to {MAX_KINDS} kinds. Each is one entry in the answer's lists.",
    )
    arrival_rate: Rate | None = Field(None, description="Jobs arriving per unit of time.")
    periods: list[ForecastPeriod] | None = Field(
        None,
        min_length=1,
        max_length=MAX_PERIODS,
        description=f"A forecast of up to {MAX_PERIODS:,} periods.",
    )
    targets: Targets | None = Field(
        None,
        description="What each period must achieve. With a log, `shifts` or a `forecast_error`, "
        "they apply to the plan as a whole instead.",
    )
    shrinkage: Annotated[PartialShare, null_means(0.0, PartialShare)] = Field(
        0.0, description="The share of paid time that is lost, such as 0.3."
    )
    max_occupancy: PositiveShare | None = Field(
        None,
        description="The largest share of a period for which the servers may be busy on average, "
        "such as 0.85. It ignores pools, and kinds that have a delay.",
    )
    same_counts: Annotated[bool, null_means(False, bool)] = Field(
        False, description="Choose one set of counts for all the periods."
    )
    shifts: list[WorkShift] | None = Field(
        None, max_length=MAX_SHIFTS, description=f"Up to {MAX_SHIFTS}. They need a forecast."
    )
    forecast_error: ForecastError | None = Field(None, description="It needs a forecast.")
    always_open: Annotated[bool, null_means(False, bool)] = Field(
        False, description="You never close, even in a gap or a long lull of the forecast."
    )
    period_floor: Share | None = Field(
        None,
        description="With `shifts` or a `forecast_error`, the least service level of any period "
        "with jobs. By default it is half of the target's share, and 0 lifts it.",
    )

    @property
    def fleet(self) -> Fleet:
        """One server of each kind. Those that are `untimed` have a rate of 1."""
        fleet: Fleet = vars(self)["_fleet"]
        return fleet

    @property
    def untimed(self) -> list[int]:
        """The kinds that leave their service time to the demand."""
        return [kind for kind, server in enumerate(self.servers) if _is_untimed(server)]

    def counts(self) -> list[int]:
        return [1] * len(self.servers)

    def quantities(self) -> Quantities:
        yield from super().quantities()
        yield from self.targets.quantities() if self.targets else ()
        yield "arrival_rate", self.arrival_rate
        for index, server in enumerate(self.servers):
            yield from _times(f"servers[{index}].autoscaler", server["autoscaler"])
        yield from _times("shifts", self.shifts)
        for index, period in enumerate(self.periods or ()):
            yield f"periods[{index}].length", period["length"]
            yield f"periods[{index}].service_time", period["service_time"]

    def _are_waits_bounded(self) -> bool:
        scalers = [s["autoscaler"].for_solver() for s in self.servers if s["autoscaler"]]
        is_chosen = any(isinstance(s["count"], Bounds) for s in self.servers)
        is_all_given = bool(scalers) and not (scalers[0].chosen or is_chosen)
        return is_all_given or super()._are_waits_bounded()

    def _rate(self, server: Kind, entry: int) -> float:
        return 1.0 if _is_untimed(server) else super()._rate(server, entry)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.arrival_rate and self.periods:
            raise InvalidInputError("Give arrival_rate or periods, not both.", "periods")
        fleet = self.expand()
        try:
            vars(self)["_fleet"] = Fleet(
                **fleet, patience=self.patience, abandonment_cost=self.abandonment_cost
            )
        except InvalidInputError as error:
            raise self.in_request_terms(error) from None
        return self


def _times(place: str, value: object) -> Quantities:
    """Those in a shift or an autoscaler, whose other numbers are whole."""
    if isinstance(value, BaseModel):
        for name, each in value:
            yield from _times(f"{place}.{name}", each)
    elif isinstance(value, list | tuple):
        for index, each in enumerate(value):
            yield from _times(f"{place}[{index}]", each)
    elif isinstance(value, float):
        yield place, value


def _is_untimed(server: Kind) -> bool:
    return server["service_time"] is None and server["service_rate"] is None
