"""Clock times that come without their date."""

from functools import reduce

import numpy as np

from app.files.options import Role
from app.files.tables.arrays import DAY, HOUR, Floats, Mask
from app.files.tables.dates import Stamps


def days_by_order(clock: Floats) -> Floats:
    """With no dates at all, a day begins where the clock of a sorted log jumps back."""
    given = ~np.isnan(clock)
    steps = np.diff(clock[given], prepend=clock[given][:1])
    days = np.zeros(len(clock))
    if np.sum(steps < -HOUR) < len(steps) / 20:
        days[given] = np.cumsum(1.0 * (steps < -4 * HOUR) - (steps > 22 * HOUR))
        days = np.where(given, days, np.maximum.accumulate(days))
    days -= days.min()
    return days


def did_not_happen(role: Role, stamps: dict[Role, Stamps], served: Mask) -> Mask:
    """The rows where 0:00:00 is no time.

    A true midnight is rare, or has the row's other times near it.
    """
    zero: Mask = stamps[role].clock == 0
    near = np.zeros_like(zero)
    for other in stamps.values():
        near |= (other.clock != 0) & ((other.clock < HOUR) | (other.clock > DAY - HOUR))
    if np.sum(zero & ~near) > max(zero.sum() / 2, len(zero) / 100, 1):
        return zero
    return zero & ~served & (role != "arrival")


def on_the_calendar(
    stamps: dict[Role, Stamps], days: dict[Role, Floats], clocks: list[Role]
) -> dict[Role, Floats]:
    """Seconds on the local clock.

    The date is that of a row's first time, and a later time far behind it is past midnight.
    """
    local: dict[Role, Floats] = {}
    first_day = days.get("date")
    if first_day is None:
        first_day = reduce(np.fmin, [*days.values(), *(stamp.day for stamp in stamps.values())])
    earlier = np.full(len(first_day), np.nan)
    for role, stamp in stamps.items():
        if role in days:
            moment = days[role] * DAY + stamp.clock
        elif role in clocks:
            gap = stamp.clock - earlier % DAY
            gap += DAY * (1.0 * (gap < -DAY / 2) - ((gap > DAY - HOUR) & (stamp.clock < DAY)))
            moment = np.where(np.isnan(earlier), first_day * DAY + stamp.clock, earlier + gap)
        elif np.isnan(stamp.day).all():  # seconds from a start, or from the date's midnight
            moment = days.get("date", 0) * DAY + stamp.clock
        else:
            moment = stamp.day * DAY + stamp.clock
        local[role] = moment
        earlier = np.where(np.isnan(moment), earlier, moment)
    return local
