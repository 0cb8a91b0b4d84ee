"""A rising rule, laid out as a row of slots.

The servers stand in priority order, with waiting places between them, so that q - 1 places come
before a server whose threshold is q. Following the rule is then simple: an arrival takes the first
free slot. A stage is a run of waiting places, perhaps empty, and the server after it. The last
stage is the endless run behind all the servers, and has an infinite threshold.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.jit import kernel

Row = NDArray[Any]

_STAGE = np.dtype(
    [
        # The rule.
        ("server", np.int64),
        ("rate", float),
        ("job_cost", float),
        ("threshold", float),
        # From `recursion.sweep`.
        ("capacity", float),  # summed over the servers before this one
        ("running_cost", float),  # likewise
        ("before", float),  # these four are the `Run`
        ("inside", float),
        ("last", float),
        ("mean_length", float),
        ("taken", float),  # the share of time for which a job is in the run, if the row ends there
        ("clear", float),  # the rest of the time
        ("overflow", float),  # the share of arrivals that would then be turned away
        ("cost", float),  # and the cost per unit of time
        ("odds", float),  # that a job on this server ends before the next one reaches it
        # From `recursion.measure`.
        ("utilization", float),
        # From `margins.find_break_evens`.
        ("margin", float),  # the cost of one more job that finds this server busy too
        ("break_even", float),  # the real-valued threshold at which the server breaks even
        ("weight", float),  # how much a wrong threshold here costs, beside the other stages
        # From `solver.search.newton`.
        ("stride", float),  # how many Newton steps to take at once
    ]
)


class Queue(NamedTuple):
    """All of a system but its servers."""

    arrival_rate: float
    price: float  # of one job waiting for one unit of time, the risk that it gives up included
    impatience: float  # θ, the rate at which a waiting job gives up


def make_row(rates: Sequence[float], servers: Sequence[int], thresholds: Sequence[float]) -> Row:
    """`servers` and `thresholds` are in priority order. The costs are left at 0."""
    row = np.zeros(len(servers) + 1, _STAGE)
    row["server"] = [*servers, -1]
    row["rate"] = [*map(rates.__getitem__, servers), 0.0]
    row["threshold"] = [*thresholds, math.inf]
    return row


@kernel
def copy_row(source: Row, target: Row) -> None:
    """Overwrite `target`. A slice assignment would take seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def swap(row: Row, first: int, second: int) -> None:
    """Exchange two servers. The thresholds stay where they are."""
    one, other = row[first], row[second]
    one.server, other.server = other.server, one.server
    one.rate, other.rate = other.rate, one.rate
    one.job_cost, other.job_cost = other.job_cost, one.job_cost


@kernel
def set_threshold(row: Row, place: int, threshold: float) -> None:
    """Set one threshold, and push its neighbours as far as it takes to keep the row rising."""
    for k in range(len(row) - 1):
        if k == place or (row[k].threshold < threshold) == (k > place):
            row[k].threshold = threshold
