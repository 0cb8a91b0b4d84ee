"""Shifts and the forecast's error, as /plan takes them, and the schedule that it gives."""

from typing import Annotated

from pydantic import BaseModel, Field, TypeAdapter, WrapValidator

from app.schemas.fields import NotBoolean, null_means, unless_absent
from app.schemas.fleet import Name
from app.schemas.units import Duration, Share
from solver.fleet import MAX_SERVERS
from solver.plans import MAX_BREAKS, Bound

Headcount = Annotated[int, Field(ge=0, le=MAX_SERVERS), NotBoolean]

_MAX_STARTS = 288  # every five minutes
_DURATION: TypeAdapter[float] = TypeAdapter(Duration)


class BreakWindow(BaseModel, frozen=True, extra="forbid"):
    """The times between which a break may begin. The plan staggers it."""

    min: Duration = Field(description="The soonest, after the shift's start.")
    max: Duration = Field(description="The latest.")


def _read_after(value: object, _: object) -> float | BreakWindow:
    """A union would report a fault once for each of its members."""
    if isinstance(value, dict | BreakWindow):
        return BreakWindow.model_validate(value)
    return _DURATION.validate_python(value)


class Break(BaseModel, frozen=True, extra="forbid"):
    """Paid time off. It begins and ends when periods do."""

    after: Annotated[Duration | BreakWindow, WrapValidator(_read_after)] = Field(
        description="How long after the shift's start it begins, or a window for that."
    )
    length: Duration = Field(description="How long it lasts.")


class WorkShift(BaseModel, frozen=True, extra="forbid"):
    """A stretch of work, within the opening hours, for any kind whose count is to be chosen."""

    name: Name | None = Field(None, description="Repeated in the answer.")
    length: Duration = Field(description="A whole number of periods, breaks included.")
    breaks: Annotated[tuple[Break, ...], null_means((), list[Break])] = Field(
        (), max_length=MAX_BREAKS, description=f"Up to {MAX_BREAKS}."
    )
    starts: tuple[Name, ...] | None = Field(
        None,
        min_length=1,
        max_length=_MAX_STARTS,
        description='Times of day, such as "08:00", which are looked for in the periods\' names. '
        "The shift then ends by the clock. By default it may start with any period.",
    )
    max: Headcount | None = Field(None, description="The most people who may start it in one day.")


class ForecastError(BaseModel, frozen=True, extra="forbid"):
    """How far real volumes stray from the forecast, as standard deviations in shares of it."""

    day: Annotated[Share, null_means(0.0, Share)] = Field(
        0.0, description="All of a day's volumes are multiplied by one gamma factor of mean 1."
    )
    period: Annotated[Share, null_means(0.0, Share)] = Field(
        0.0, description="Each period's volume is multiplied by another."
    )


class Assignment(BaseModel):
    """So many people of one kind start one shift."""

    server: int = Field(description="The index of their kind in `servers`.")
    shift: int = Field(description="Its index in `shifts`.")
    period: int = Field(description="The index of the period with which it starts.")
    people: int = Field(description="How many are to be rostered on it.")
    last_period: int | None = unless_absent("The index of the period with which it ends.")
    breaks: list[int] | None = unless_absent("The index of the period in which each one begins.")


class GivenUp(BaseModel):
    """The periods in which a schedule does not keep one bound."""

    bound: Bound = Field(
        description="The field of the request that sets it. `anyone` means that nobody is on duty."
    )
    server: int | None = Field(description="For a `min`, the index of its kind in `servers`.")
    periods: list[int] = Field(description="Their indices.")
