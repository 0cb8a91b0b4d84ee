"""Numbers, durations and lists, as people would write them."""

from collections.abc import Sequence
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal

from app.schemas.parts import Range

HOUR = 3600
SAME_COST = 5e-4  # A smaller saving would be printed as 0.0%.

# Each unit's name, its seconds, and how many of it a time must reach to be written in it.
_UNITS = [("days", 86400, 2), ("h", 3600, 2), ("min", 60, 5), ("s", 1, 1), ("ms", 1e-3, 0)]
_NEGLIGIBLE = 1e-6  # Beside its scale, a figure this small is 0 to any reader.
_PLAIN_DIGITS = 15  # Written out, a number with more zeros than this cannot be read.
_MAX_LISTED = 5  # More names would bury their sentence.


def number(value: float, figures: int = 2, *, scale: float = 1.0, down: bool = False) -> str:
    """At least so many significant figures. `scale` is the size of what it is compared with."""
    if abs(value) <= _NEGLIGIBLE * scale:
        return "0"
    exact = Decimal(f"{value:.12g}")
    if abs(exact.adjusted()) > _PLAIN_DIGITS:
        return f"{value:.{figures}g}"
    last_digit = Decimal(1).scaleb(min(exact.adjusted() - figures + 1, 0))
    return f"{exact.quantize(last_digit, ROUND_DOWN if down else ROUND_HALF_EVEN).normalize():,f}"


def unit_for(seconds: float) -> tuple[str, float]:
    """The name and size of the unit that suits a length of time."""
    return next((name, size) for name, size, least in _UNITS if seconds >= least * size)


def duration(seconds: float) -> str:
    """Such as `42 s` or `7.5 min`."""
    return durations(seconds)[0]


def durations(*times: float, figures: int = 2) -> list[str]:
    """Times that are to be compared, in the unit that suits the shortest."""
    times = tuple(round(time, 5) for time in times)  # A wait of 1e-131 s is none.
    name, size = unit_for(min(filter(None, times), default=1))
    if size < 1 and max(times) >= 1:
        name, size = "s", 1
    return [
        f"{f'{time / size:,.1f}' if size > 1 else number(time / size, figures)} {name}"
        for time in times
    ]


def percent(share: float, *, exact: bool = False) -> str:
    """An estimate has a decimal only where that tells something, and an `exact` figure always."""
    value = round(100 * share, 1) + 0.0  # which turns -0.0 into 0.0
    return f"{value:,.1f}%" if exact or 0 < abs(value) < 10 else f"{value:,.0f}%"


def between(interval: Range, *, exact: bool = False) -> str:
    """An interval of a share."""
    return f"{percent(interval.low, exact=exact)} to {percent(interval.high, exact=exact)}"


def less(saving: float, rival: str = "", *, exact: bool = False) -> str:
    """Such as `3% less`, `3% more than its rival` or `the same as its rival`."""
    if abs(saving) < SAME_COST:
        return f"the same as {rival}" if rival else "the same"
    change = f"{percent(abs(saving), exact=exact)} {'less' if saving > 0 else 'more'}"
    return f"{change} than {rival}" if rival else change


def against(share: float, target: float | None) -> str:
    """An exact percentage, with the decimals that it takes to tell it from its target."""
    if target is None or abs(share - target) <= _NEGLIGIBLE:
        return percent(share, exact=True)
    places = next((n for n in (1, 2, 3) if round(100 * share, n) != round(100 * target, n)), 4)
    return f"{100 * share:.{places}f}%"


def waits_against(waits: Sequence[float], target: float | None, figures: int = 2) -> list[str]:
    """Likewise for times. One that would be rounded down to its target is given in full."""

    def is_hidden(wait: float) -> bool:
        if not target or wait <= target * (1 + _NEGLIGIBLE):
            return False
        return len(set(durations(wait, target, figures=figures))) == 1

    texts = zip(waits, durations(*waits, figures=figures), strict=True)
    return [f"{number(wait, 6)} s" if is_hidden(wait) else text for wait, text in texts]


def count(amount: int, noun: str) -> str:
    """Such as `1 job` or `2,000 jobs`."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def span(first: str, last: str) -> str:
    """Such as `a to b`, or only `a`."""
    return first if first == last else f"{first} to {last}"


def listed(names: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some(names: Sequence[str]) -> str:
    """The same for what may be many: `a, b, c, d and 7 more`."""
    if len(names) > _MAX_LISTED:
        names = [*names[: _MAX_LISTED - 1], f"{len(names) - _MAX_LISTED + 1} more"]
    return listed(names)
