"""Offsets from UTC, for times that have one and times that do not."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.files.logs.log import OVERLAP_SECONDS, Floats
from app.files.options import Role
from app.files.tables.column import Column
from app.files.tables.errors import LogError

_EPOCH = datetime(1970, 1, 1)
_ZONE_STEP = 900  # clocks change on a quarter of an hour


def complete_offsets(
    columns: dict[Role, Column],
    local: dict[Role, Floats],
    offsets: dict[Role, Floats],
    zone: str | None,
) -> None:
    """Give each local time that has no offset that of the zone, or else 0."""
    earlier = np.full(len(next(iter(local.values()))), np.nan)
    any_zoned = any(not np.isnan(offset).all() for offset in offsets.values())
    for role, offset in offsets.items():
        bare = np.isnan(offset) & ~np.isnan(local[role])
        if zone:
            wall = local[role][bare]
            first, second = (zone_offsets(wall, zone, fold) for fold in (0, 1))
            # When clocks go back an hour repeats. Events keep their order through it.
            offset[bare] = np.where(wall - first < earlier[bare] - OVERLAP_SECONDS, second, first)
        elif any_zoned and bare.any():
            raise LogError(
                f"{columns[role].cite(int(bare.argmax()))} has no time zone, but other times in "
                "the log do. Give its zone with --time-zone, such as --time-zone UTC."
            )
        else:
            offset[bare] = 0
        earlier = np.fmax(earlier, local[role] - offset)


def zone_offsets(seconds: Floats, zone: str, fold: int | None = None) -> Floats:
    """A zone's offsets at moments in UTC, or with `fold` at moments on its own clock."""
    rules = ZoneInfo(zone)

    def offset(step: float) -> float:
        moment = _EPOCH + timedelta(seconds=step * _ZONE_STEP)
        if fold is None:
            moment = moment.replace(tzinfo=UTC).astimezone(rules)
        else:
            moment = moment.replace(tzinfo=rules, fold=fold)
        return (moment.utcoffset() or timedelta()).total_seconds()

    steps, inverse = np.unique(seconds // _ZONE_STEP, return_inverse=True)
    return np.array([offset(step) for step in steps.tolist()], np.float64)[inverse]
