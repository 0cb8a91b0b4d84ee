"""A time zone's offsets from UTC."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.files.tables.arrays import Floats

_EPOCH = datetime(1970, 1, 1)
_ZONE_STEP = 900  # clocks change on a quarter of an hour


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
