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
_UNIT = "|".join(_SECONDS)
_TIME = re.compile(rf"({_NUMBER})\s*({_UNIT})")  # A spreadsheet may write a no-break space.
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\s)\s*({_NUMBER})?\s*({_UNIT})")
_PERCENT = re.compile(rf"({_NUMBER})\s*%")
_NUMBERS, _PLAINLY_FINITE = (int, float), 1e300
_MAX_TEXT = 100  # Anything longer is no quantity, and is not worth matching.


class InSeconds(float):
    """A number that was written with a unit."""

    __slots__ = ()


def _match(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    text = text.strip().lower()
    return pattern.fullmatch(text) if len(text) <= _MAX_TEXT else None


def _read_time(text: str) -> float:
    if found := _match(_TIME, text):
        return float(found[1]) * _SECONDS[found[2]]
    raise ValueError('Give a number, or a time such as "20 s". The units are ms, s, min, h and d.')


def _read_rate(text: str) -> float:
    if (found := _match(_RATE, text)) and (per := float(found[2] or 1) * _SECONDS[found[3]]) > 0:
        return float(found[1]) / per
    raise ValueError('Give a number, or an amount per time such as "120/h" or "60/30 min".')


def _read_share(text: str) -> float:
    if found := _match(_PERCENT, text):
        # Rounded, so that "57%" is the very number that 0.57 is, and shares its job.
        return float(f"{float(found[1]) / 100:.15g}")
    raise ValueError('Give a share, such as 0.8 or "80%".')


def _quantity(read: Callable[[str], float], kind: type[float], **bounds: Any) -> tuple[Any, ...]:
    """What to annotate a number with. One that is written as text is read, and becomes a `kind`."""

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

    limits = Field(allow_inf_nan=False, **bounds)
    return limits, WrapValidator(validate, json_schema_input_type=Annotated[float, limits] | str)


Duration = Annotated[float, *_quantity(_read_time, InSeconds, gt=0)]
Wait = Annotated[float, *_quantity(_read_time, InSeconds, ge=0)]
Rate = Annotated[float, *_quantity(_read_rate, InSeconds, gt=0)]
Price = Annotated[float, *_quantity(_read_rate, InSeconds, ge=0)]  # per unit of time
Share = Annotated[float, *_quantity(_read_share, float, ge=0, le=1)]
PositiveShare = Annotated[float, *_quantity(_read_share, float, gt=0, le=1)]
PartialShare = Annotated[float, *_quantity(_read_share, float, ge=0, lt=1)]
