"""The time of day, which a period has only in its name."""

import re

_DAY = 24 * 60
_CLOCK = re.compile(r"(?<![\d:])([01]?\d|2[0-3]):([0-5]\d)(?::\d\d)?(?:\s*([ap])\.?m\b)?", re.I)


def minute_of(text: str | None) -> int | None:
    """Of the day, by the first time in the text."""
    if not (found := _CLOCK.search(text or "")):
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].lower() == "p") if found[3] else int(found[1])
    return 60 * hour + int(found[2])


def day_of(text: str) -> str:
    """What comes before the time."""
    return _CLOCK.split(text, maxsplit=1)[0].strip()


def as_clock(minute: float) -> str:
    """Such as `17:30`, on whichever day."""
    return "{:02}:{:02}".format(*divmod(round(minute) % _DAY, 60))
