"""The options of advice, checked. `flags.py` says what each means."""

from collections.abc import Iterable
from typing import Annotated, Any, get_args

from pydantic import Field, ValidationError

from app.advice.flags import FLAGS
from app.logs import ReadOptions, Role
from app.schemas.fields import NonNegative
from app.schemas.fleet import Name
from solver import InvalidInputError

_MAX_COST = 1e12
_MAX_COSTS = 1000
_FLAG_OF = {flag.field: name for name, flag in FLAGS.items()}

_Cost = Annotated[NonNegative, Field(le=_MAX_COST)]


class Options(ReadOptions):
    """How to read a log, and what to ask of its rules."""

    holding_cost: float = Field(default=1.0, ge=1 / _MAX_COST, le=_MAX_COST)
    costs: tuple[tuple[Name, _Cost], ...] = Field(default=(), max_length=_MAX_COSTS)
    abandonment_cost: _Cost | None = Field(default=None, gt=0)
    mean_wait: NonNegative | None = None
    abandonment: NonNegative | None = Field(default=None, le=1)
    service_level: NonNegative | None = Field(default=None, gt=0, le=1)
    within: NonNegative | None = None
    period: int | None = Field(default=None, ge=15, le=24 * 60)


def parse_options(given: Iterable[tuple[str, str]]) -> Options:
    """Read flags and their texts. Raises `InvalidInputError`, whose field is the flag at fault."""
    values: dict[str, Any] = {}
    for written, text in given:
        name = written.replace("_", "-")
        if (flag := FLAGS.get(name)) is None:
            message = f"There is no such option. The options are {', '.join(FLAGS)}."
            raise InvalidInputError(message, written[:100])
        if "=" in flag.value and "=" not in text:
            raise InvalidInputError(f"Write it as {flag.value}.", name)
        if name == "column":
            role, _, header = text.partition("=")
            if role not in get_args(Role):
                raise InvalidInputError(f"The roles are {', '.join(get_args(Role))}.", name)
            values.setdefault(flag.field, {})[role] = header
        elif flag.repeats:
            values.setdefault(flag.field, []).append(
                text.rsplit("=", 1) if name == "cost" else text
            )
        else:
            values[flag.field] = text
    if "service_level" in values and "within" not in values:
        raise InvalidInputError("A service level needs this too, such as 20 seconds.", "within")
    try:
        return Options.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].replace("Value error,", "It").replace("Input", "It")
        raise InvalidInputError(f"{message}.", _FLAG_OF[str(first["loc"][0])]) from None
