"""Jobs that are given one by one, and who was on duty meanwhile."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.errors import InvalidInputError
from solver.fleet import MAX_VALUE
from solver.jit import Floats, Ints

_TIME = f"a time from {-MAX_VALUE:g} to {MAX_VALUE:g}"


@dataclass(frozen=True, eq=False)
class Shifts:
    """Who is on duty when. Shifts may overlap, and a server that has none is always on duty.

    Args:
        server: For each shift, the index of its server.
        start: When it starts.
        end: When it ends. The server finishes the job that it has then.

    >>> Shifts(server=[1], start=[0], end=[8]).end
    [8]
    """

    server: ArrayLike
    start: ArrayLike
    end: ArrayLike

    def checked(self, servers: int) -> tuple[Ints, Floats, Floats]:
        """The three columns, for a fleet of this size."""
        server = _column(self.server, "shifts.server")
        start = _column(self.start, "shifts.start", len(server))
        end = _column(self.end, "shifts.end", len(server))
        index = f"the index of a server, from 0 to {servers - 1}"
        _require(np.isin(server, range(servers)), server, "shifts.server", index)
        _require((abs(start) <= MAX_VALUE) | (start == -math.inf), start, "shifts.start", _TIME)
        _require((end <= MAX_VALUE) | (end == math.inf), end, "shifts.end", _TIME)
        _require(end >= start, end, "shifts.end", "a time no earlier than the shift's start")
        return server.astype(np.int64), start, end


@dataclass(frozen=True, init=False, eq=False)
class Trace:
    """Jobs in any order, on any clock. Those that arrive together join the queue as listed.

    Args:
        arrival: When each job arrives.
        work: A job takes its work divided by the rate of its server.
        patience: How long each job will wait, which may be infinite.
        shifts: When the servers are on duty.
        seed: Draws each job's patience, if only the fleet has one.

    >>> Trace(arrival=[0, 1], work=[4, 1]).work
    array([4., 1.])
    """

    arrival: Floats
    work: Floats
    patience: Floats | None
    shifts: Shifts | None
    seed: int

    def __init__(
        self,
        arrival: ArrayLike,
        work: ArrayLike,
        patience: ArrayLike | None = None,
        shifts: Shifts | None = None,
        seed: int = 0,
    ) -> None:
        arrival = _column(arrival, "arrival")
        if not len(arrival):
            raise InvalidInputError("Give at least one job.", "arrival")
        _require(abs(arrival) <= MAX_VALUE, arrival, "arrival", _TIME)
        work = _column(work, "work", len(arrival))
        amounts = f"a number from 0 to {MAX_VALUE:g}"
        _require((work >= 0) & (work <= MAX_VALUE), work, "work", amounts)
        if patience is not None:
            patience = _column(patience, "patience", len(arrival))
            in_range = (patience >= 0) & (patience <= MAX_VALUE)
            _require(in_range | (patience == math.inf), patience, "patience", amounts)
        check_seed(seed)
        vars(self).update(arrival=arrival, work=work, patience=patience, shifts=shifts, seed=seed)


def check_seed(seed: int) -> None:
    """Raise `InvalidInputError` unless NumPy can take this seed."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InvalidInputError("Give a whole number of at least 0.", "seed")


def _column(values: ArrayLike, name: str, length: int | None = None) -> Floats:
    try:
        column = np.array(values, float)
    except (TypeError, ValueError):
        raise InvalidInputError("Give a list of numbers.", name) from None
    if column.ndim != 1:
        raise InvalidInputError("Give a flat list of numbers.", name)
    if length is not None and len(column) != length:
        fault = "is missing" if len(column) < length else "is one too many"
        raise InvalidInputError(
            f"{name}[{min(length, len(column))}] {fault}. The lists must be equally long: give "
            f"{length:,} entries, not {len(column):,}.",
            name,
        )
    return column


def _require(valid: ArrayLike, column: Floats, name: str, wanted: str) -> None:
    if not np.all(valid):
        entry = int(np.argmin(valid))
        raise InvalidInputError(
            f"Entry {entry} of {name} is {column[entry]:g}. Give {wanted}.", name, entry
        )
