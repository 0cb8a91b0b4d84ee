"""Times, rates and shares, which may be written with a unit. Times are then held in seconds."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, WrapValidator

from app.schemas.fields import refuse_boolean

MONTH = 730 * 3600  # as clouds bill it

_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms msec millisecond milliseconds": 1e-3,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "week weeks": 7 * 86400,
        "mo month months": MONTH,
        "yr year years": 12 * MONTH,
    }.items()
    for name in names.split()
}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_TIME = re.compile(rf"({_NUMBER})\s*([a-z]+)")  # A spreadsheet may write a no-break space.
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\s)\s*({_NUMBER})?\s*([a-z]+)")
_PERCENT = re.compile(rf"({_NUMBER})\s*%")
_NUMBERS, _PLAINLY_FINITE = (int, float), 1e300
_MAX_TEXT = 100  # Anything longer is no quantity, and is not worth matching.


class InSeconds(float):
    """A number that was written with a unit."""

    __slots__ = ()


def read_time(text: str) -> float:
    """Such as `4 min`, in seconds."""
    if (found := _TIME.fullmatch(text.strip().lower()[:_MAX_TEXT])) and found[2] in _SECONDS:
        return float(found[1]) * _SECONDS[found[2]]
    raise ValueError('Give a number, or a time such as "20 s". The units are ms, s, min, h and d.')


def _read_rate(text: str) -> float:
    found = _RATE.fullmatch(text.strip().lower()[:_MAX_TEXT])
    if (
        found
        and found[3] in _SECONDS
        and (seconds := float(found[2] or 1) * _SECONDS[found[3]]) > 0
    ):
        return float(found[1]) / seconds
    raise ValueError('Give a number, or an amount per time such as "120/h" or "60/30 min".')


def _read_share(text: str) -> float:
    if found := _PERCENT.fullmatch(text.strip()[:_MAX_TEXT]):
        # Rounded, so that "57%" is the very number that 0.57 is, and shares its job.
        return float(f"{float(found[1]) / 100:.15g}")
    raise ValueError('Give a share, such as 0.8 or "80%".')


def _quantity(
    read: Callable[[str], float], plain: Any, kind: type[float] = InSeconds
) -> WrapValidator:
    def validate(value: Any, check: Callable[[object], float]) -> float:
        if kind is InSeconds and type(value) in _NUMBERS and 0 < value < _PLAINLY_FINITE:
            return float(value)  # Nearly all are, and the check would double their time.
        if not isinstance(value, str):
            return check(refuse_boolean(value))
        try:
            float(value)
        except ValueError:
            return kind(check(read(value)))
        return check(value)

    return WrapValidator(validate, json_schema_input_type=plain | str)


_Above0 = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_From0 = Annotated[float, Field(ge=0, allow_inf_nan=False)]

Duration = Annotated[_Above0, _quantity(read_time, _Above0)]
Wait = Annotated[_From0, _quantity(read_time, _From0)]
Rate = Annotated[_Above0, _quantity(_read_rate, _Above0)]
Price = Annotated[_From0, _quantity(_read_rate, _From0)]  # per unit of time

_Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
_Some = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False)]
_NotAll = Annotated[float, Field(ge=0, lt=1, allow_inf_nan=False)]

Share = Annotated[_Share, _quantity(_read_share, _Share, float)]
PositiveShare = Annotated[_Some, _quantity(_read_share, _Some, float)]
PartialShare = Annotated[_NotAll, _quantity(_read_share, _NotAll, float)]
