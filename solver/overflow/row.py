"""A rising rule, laid out as a row of stages.

The servers stand in priority order, with waiting places between them, so that q - 1 places come
before a server whose threshold is q. Following the rule is then simple: an arrival takes the first
free slot. A rule by time waited has a span of the oldest job's ages where this one has places.

A stage is such a *run*, perhaps empty, and the server after it. The last stage is the endless run
behind all the servers.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.fleet import Fleet
from solver.jit import allocation_free_kernel

Row = NDArray[Any]

_STAGE = np.dtype(
    [
        # The rule.
        ("server", np.int64),
        ("count", np.int32),  # of identical servers. Only a rule by time waited has more than 1.
        ("unlimited", np.int32),  # true only of the last server
        ("rate", float),
        ("job_cost", float),
        ("startup", float),
        ("threshold", float),
        ("delay", float),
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
        ("odds", float),  # that a job which reaches this server finds it idle
        # From `recursion.weigh`.
        ("beyond", float),  # the share of time for which a job is in some later run
        ("reached", float),  # the share of arrivals that reach this server through the run
        ("busy", float),  # the mean number of its servers that are
        # From `margins` and `gradient`.
        ("margin", float),  # the cost of one more job that finds this server busy too
        ("break_even", float),  # the queue length, or the age, at which using the server pays
        ("weight", float),  # how much it costs to miss that, beside the other stages
        ("stride", float),  # how many Newton steps a search takes at once
    ]
)


class Queue(NamedTuple):
    """All of a system but its servers, and which kind of rule the row holds."""

    arrival_rate: float
    price: float  # of one job waiting for one unit of time, the risk that it gives up included
    impatience: float  # θ, the rate at which a waiting job gives up
    by_time: bool = False


def make_row(
    fleet: Fleet,
    servers: Sequence[int],
    thresholds: Sequence[float] | float = 1.0,
    delays: Sequence[float] | float = 0.0,
) -> Row:
    """All three are in priority order, and by default never wait. Job costs are left at 0."""
    row = np.zeros(len(servers) + 1, _STAGE)
    row["server"] = [*servers, -1]
    row["rate"] = [*map(fleet.busy_rates.__getitem__, servers), 0.0]
    row["count"], threshold, delay = 1, row["threshold"], row["delay"]
    threshold[:-1], delay[:-1] = thresholds, delays
    threshold[-1] = delay[-1] = math.inf
    if fleet.startup_times:
        row["startup"][:-1] = [fleet.startup_times[server] for server in servers]
    if fleet.unlimited and len(servers):
        row["unlimited"][-2] = servers[-1] in fleet.unlimited
    return row


def copied(row: Row) -> Row:
    """NumPy's own copy goes a field at a time, which takes ten times as long."""
    return row.view(np.float64).copy().view(_STAGE)


def shortened(row: Row, stages: int) -> Row:
    """A copy with only the first servers."""
    part = copied(row[: stages + 1])
    part[-1] = row[-1]
    return part


@allocation_free_kernel
def movable(row: Row) -> int:
    """How many servers may change places. A pool stays last."""
    return len(row) - 1 - int(len(row) > 1 and row[len(row) - 2].unlimited != 0)


@allocation_free_kernel
def copy_row(source: Row, target: Row) -> None:
    """Overwrite `target`. A slice assignment would take seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@allocation_free_kernel
def swap(row: Row, first: int, second: int) -> None:
    """Exchange two servers. The thresholds stay where they are."""
    one, other = row[first], row[second]
    one.server, other.server = other.server, one.server
    one.rate, other.rate = other.rate, one.rate
    one.startup, other.startup = other.startup, one.startup
    one.job_cost, other.job_cost = other.job_cost, one.job_cost


@allocation_free_kernel
def set_threshold(row: Row, place: int, threshold: float) -> None:
    """Set one threshold, and push its neighbours as far as it takes to keep the row rising."""
    for k in range(len(row) - 1):
        if k == place or (row[k].threshold < threshold) == (k > place):
            row[k].threshold = threshold
