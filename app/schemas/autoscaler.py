"""A pool's autoscaler, in the request of /plan and in its answer."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, PlainValidator, TypeAdapter

import solver
from app.schemas.fields import NotBoolean, null_means
from app.schemas.fleet import Quantities
from app.schemas.units import Wait
from solver.fleet import MAX_SERVERS

_Spares = Annotated[int, Field(ge=0, le=MAX_SERVERS), NotBoolean]


class SpareBounds(BaseModel, extra="forbid"):
    """A number of spares that the plan is to choose."""

    min: _Spares | None = Field(None, description="The fewest. Default 0.")
    max: _Spares | None = Field(None, description="The most. By default there is no bound.")


class TimeBounds(BaseModel, extra="forbid"):
    """A time that the plan is to choose."""

    min: Wait | None = Field(None, description="The shortest. Default 0.")
    max: Wait | None = Field(None, description="The longest. By default there is no bound.")


def _or_chosen(plain: Any, bounds: type[BaseModel]) -> PlainValidator:
    """A union would report a fault once for each of its members."""
    check = TypeAdapter(plain).validate_python

    def read(value: object) -> Any:
        if isinstance(value, dict):
            return bounds.model_validate(value)
        return check(0 if value is None else value)

    return PlainValidator(read, json_schema_input_type=plain | bounds | None)


class Autoscaler(BaseModel, extra="forbid"):
    """How a pool's machines are launched, stopped and paid for, in a plan from a log. Each of the
    first three settings is a value, or an object to have it chosen."""

    spares: Annotated[Any, _or_chosen(_Spares, SpareBounds)] = Field(
        0, description="Machines kept idle or starting, beyond those that jobs are waiting for."
    )
    idle_timeout: Annotated[Any, _or_chosen(Wait, TimeBounds)] = Field(
        0, description="How long a machine that is not a spare stays idle before it stops."
    )
    delay: Annotated[Any, _or_chosen(Wait, TimeBounds)] = Field(
        0, description="How long a job waits before a machine is launched for it."
    )
    single_use: Annotated[bool, null_means(False, bool)] = Field(
        False, description="Whether a machine stops after one job."
    )
    billing_increment: Wait | None = Field(
        None, description="Each machine's time is rounded up to a multiple of this."
    )

    def quantities(self, place: str) -> Quantities:
        """Its times, by their place in the request."""
        for name in ("idle_timeout", "delay", "billing_increment"):
            if isinstance(time := getattr(self, name), TimeBounds):
                yield from ((f"{place}.{name}.{end}", value) for end, value in time)
            else:
                yield f"{place}.{name}", time

    def for_solver(self) -> solver.Autoscaler:
        """The same settings."""
        spares, increment = self.spares, float(self.billing_increment or 0)
        if isinstance(spares, SpareBounds):
            spares = solver.Count(spares.min or 0, spares.max)
        times = _for_solver(self.idle_timeout), _for_solver(self.delay)
        return solver.Autoscaler(spares, *times, self.single_use, increment)


def _for_solver(time: float | TimeBounds) -> float | solver.Between:
    if isinstance(time, TimeBounds):
        return solver.Between(float(time.min or 0), time.max and float(time.max))
    return float(time or 0)


class AutoscalerSettings(BaseModel):
    """The settings to enter, and the machines that they gave on the log."""

    spares: int = Field(description="How many to keep idle or starting.")
    idle_timeout: float = Field(description="How long any other stays idle before it stops.")
    delay: float = Field(description="How long a job waits before a machine is launched for it.")
    mean_machines: float = Field(description="The mean number paid for, rounding up included.")
    peak_machines: int = Field(description="The most that were on at once.")
