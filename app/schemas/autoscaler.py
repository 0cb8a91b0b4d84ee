"""A pool's autoscaler, in the request of /plan and in its answer."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, PlainValidator, TypeAdapter

import solver
from app.schemas.fields import null_means
from app.schemas.shifts import Headcount
from app.schemas.units import Wait


class SpareBounds(BaseModel, extra="forbid"):
    """A number of spares that the plan is to choose."""

    min: Headcount | None = Field(None, description="The fewest. Default 0.")
    max: Headcount | None = Field(None, description="The most. By default there is no bound.")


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


def _listed(value: object) -> object:
    return [value] if isinstance(value, int) else value


class CurrentSettings(BaseModel, extra="forbid"):
    """The settings that you have today, to be scored beside the plan's on the same jobs."""

    spares: Headcount | None = Field(None, description="Machines kept idle or starting. Default 0.")
    idle_timeout: Wait | None = Field(None, description="Before any other stops. Default 0.")
    delay: Wait | None = Field(None, description="Before a machine is launched. Default 0.")
    owned: Annotated[list[Headcount] | None, BeforeValidator(_listed)] = Field(
        None,
        description="The count of each other kind, in the order of `servers`. By default each has "
        "the least that its `count` allows.",
    )


class Autoscaler(BaseModel, extra="forbid"):
    """How a pool's machines are launched, stopped and paid for, in a plan from a log. Each of the
    first three settings is a value, or an object to have it chosen."""

    spares: Annotated[Any, _or_chosen(Headcount, SpareBounds)] = Field(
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
    current: CurrentSettings | None = Field(None, description="Today's settings, to compare.")

    def for_solver(self) -> solver.Autoscaler:
        spares, increment = self.spares, float(self.billing_increment or 0)
        if isinstance(spares, SpareBounds):
            spares = solver.Count(spares.min or 0, spares.max)
        current = None
        if now := self.current:
            settings = now.spares or 0, float(now.idle_timeout or 0), float(now.delay or 0)
            current = solver.CurrentSettings(*settings, tuple(now.owned or ()))
        times = _for_solver(self.idle_timeout), _for_solver(self.delay)
        return solver.Autoscaler(spares, *times, self.single_use, increment, current)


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
    peak_machines: int = Field(description="The most that were paid for at once.")
