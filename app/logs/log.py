"""A log once it is read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.logs.options import Role

Floats = NDArray[np.float64]
Codes = NDArray[np.int32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

GAVE_UP = -1
HOUR = 3600
DAY = 24 * HOUR
# Clocks that are read at different points of a system disagree by a tick or two.
OVERLAP_SECONDS = 2.0


class Skipped(NamedTuple):
    """The rows left out for one reason, and the file's line number for the first of them."""

    reason: str
    rows: int
    example_line: int


@dataclass(frozen=True)
class Log:
    """One entry per job, in order of arrival, or else of start. Times are seconds since 1970.

    Attributes:
        arrival: None if the log does not fix arrivals. Otherwise arrival <= start <= end.
        start: NaN for a job that gave up. None, like `end`, if the log has only durations.
        end: For a job that gave up, when it did, or NaN if the log does not say.
        duration: NaN for a job that gave up.
        server: An index into `server_names`, or -1 for a job that gave up.
        type: An index into `type_names`, which is `("",)` if the log has no types.
        utc_offset: What to add to `arrival` to get the time on the local clock.
        columns: The header of the column taken for each role.
        rows_read: The rows that are not empty, whether kept or skipped.
        warnings: What was assumed, each with the option that overrides it.
    """

    arrival: Floats | None
    start: Floats | None
    end: Floats | None
    duration: Floats
    server: Codes
    type: Codes
    utc_offset: Floats | None
    server_names: tuple[str, ...]
    type_names: tuple[str, ...]
    columns: dict[Role, str]
    rows_read: int
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]

    @property
    def local_arrival(self) -> Floats | None:
        """Arrivals on the local clock: the remainder by 86,400 is the time of day."""
        if self.arrival is None or self.utc_offset is None:
            return self.arrival
        return self.arrival + self.utc_offset
