"""Whether a file's handle times make sense beside the request's."""

from collections.abc import Iterable

from app.files import LogError, ReadOptions
from app.files.tables.errors import one_of
from app.files.tables.headers import UNITS
from app.present.numbers import durations
from app.schemas.notice import Notice

_FAR = 2  # times. Teams differ by less, and the wrong unit or column by more.
_UNITS = {"ms": "milliseconds", "min": "minutes", "h": "hours"}


def check_handle_time(
    own: float | None,
    asked: float | None,
    source: str,
    options: ReadOptions,
    notices: Iterable[Notice],
) -> None:
    """Ask, if the file's mean is far from the request's. `notices` are the reader's."""
    if options.handle_time or not (own and asked) or 1 / _FAR <= own / asked <= _FAR:
        return
    is_plain = any(notice.code == "unit_assumed" for notice in notices)
    units = {
        unit: f"The file is in {name}"
        for unit, name in _UNITS.items()
        if is_plain and 1 / _FAR <= own * UNITS[unit] / asked <= _FAR
    }
    own_time, asked_time = durations(own, asked)
    raise LogError(
        f"The mean handle time is {own_time} by {source}, but {asked_time} in the request.",
        "Give --handle-time file or --handle-time request, or check --unit and --column.",
        one_of("unit", **units)
        + one_of("handle-time", file=f"Go by the file's {own_time}", request=f"Go by {asked_time}"),
    )
