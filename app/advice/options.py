"""The options of advice, checked. `flags.py` says what each means."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from app.advice.flags import FLAGS
from app.files import ReadOptions, parse_flags
from app.files.options import MAX_SERVERS
from app.schemas.fields import NonNegative
from app.schemas.fleet import Name
from solver import InvalidInputError

_MAX_COST = 1e12  # Times a service time, it is still within what the solver takes.

_Cost = Annotated[NonNegative, Field(le=_MAX_COST)]


class Options(ReadOptions):
    """How to read a log, and what to ask of its rules."""

    holding_cost: float = Field(default=1.0, ge=1 / _MAX_COST, le=_MAX_COST)
    costs: tuple[tuple[Name, _Cost], ...] = Field(default=(), max_length=MAX_SERVERS)
    abandonment_cost: _Cost | None = Field(default=None, gt=0)
    mean_wait: NonNegative | None = None
    abandonment: NonNegative | None = Field(default=None, le=1)
    service_level: NonNegative | None = Field(default=None, gt=0, le=1)
    within: NonNegative | None = None
    period: int | None = Field(default=None, ge=15, le=24 * 60)


def parse_options(given: Iterable[tuple[str, str]]) -> Options:
    """Read flags and their texts. Raises `InvalidInputError`, whose field is the flag at fault."""
    options = parse_flags(Options, FLAGS, given)
    if options.service_level is not None and options.within is None:
        raise InvalidInputError("A service level needs this too, such as 20 seconds.", "within")
    return options
