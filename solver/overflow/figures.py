"""Between fleets and rules on one side, and the rows of the kernels on the other."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE, Fleet
from solver.jit import Floats
from solver.overflow.admission import guess_thresholds
from solver.overflow.recursion import measure
from solver.overflow.row import Queue, Row, make_row
from solver.overflow.runs import MAX_STEPS
from solver.overflow.waits import share_late, wait_percentile
from solver.performance import PERCENTILES, Percentiles, Performance, summarise
from solver.system import QueueSystem

# Where waiting is free, it is still given this share of the dearest job's cost for each gap between
# arrivals. That breaks ties towards the shorter wait, and is too little to change anything else.
_TIE_BREAK = 1e-7


def queue_of(system: QueueSystem, *, by_time: bool = False) -> Queue:
    """What the kernels need besides a row, if only its figures are wanted."""
    return Queue(system.arrival_rate, 0.0, system.impatience, by_time)


def evaluate_thresholds(
    system: QueueSystem, servers: Sequence[int], thresholds: Sequence[float]
) -> Performance:
    """The exact figures when these servers are tried in turn. The thresholds must not fall."""
    return performance_of(system, queue_of(system), make_row(system, servers, thresholds))


def evaluate_delays(
    system: QueueSystem,
    servers: Sequence[int],
    delays: Sequence[float] | float,
    within: float | None = None,
    percentiles: bool = False,
) -> Performance:
    """The same for delays that do not fall. A `within` adds the service level and percentiles."""
    queue, row = queue_of(system, by_time=True), make_row(system, servers, delays=delays)
    performance = performance_of(system, queue, row)
    has_waits = percentiles or within is not None
    return with_waits(performance, queue, row, within) if has_waits else performance


def with_waits(
    performance: Performance, queue: Queue, row: Row, within: float | None
) -> Performance:
    """Add what the distribution of the wait says, for a row of delays that has been measured."""
    service_level = None
    if within is not None:
        missed = performance.abandonment + share_late(queue, row, float(within), len(row))
        service_level = max(1 - missed, 0.0)
    waits = (wait_percentile(queue, row, share, performance.mean_wait) for share in PERCENTILES)
    return replace(performance, service_level=service_level, wait_percentiles=Percentiles(*waits))


def first_thresholds(system: QueueSystem, servers: Sequence[int]) -> list[int]:
    """An estimate for each of these servers in turn, from which a search can start."""
    row = make_row(system, servers)
    guess_thresholds(set_costs(system, system.arrival_rate, row), row)
    return [int(threshold) for threshold in row["threshold"].tolist()[:-1]]


def performance_of(fleet: Fleet, queue: Queue, row: Row, floor: float = 0.0) -> Performance:
    """The exact figures of a row, which is filled in as by `measure`."""
    queue_length, share_waiting, _ = measure(queue, row, floor)
    if queue_length == math.inf:
        raise InvalidInputError(
            f"With so long a patience, this rule spreads the queue over more than {MAX_STEPS:,} "
            "lengths, which is the limit. Shorten the patience, or leave it out.",
            "patience",
        )
    busy = by_server(fleet, row, "busy", 0.0).tolist()
    if math.isnan(queue_length + sum(busy)):
        raise InvalidInputError(
            "The patience and the delays are too long beside the service times to work out. "
            "Shorten them, or leave the patience out.",
            "patience",
        )
    return summarise(fleet, queue.arrival_rate, queue_length, share_waiting, busy)


def by_server(fleet: Fleet, row: Row, column: str, unused: float) -> Floats:
    """A column of the row, in the order in which the fleet lists its servers."""
    values = np.empty(len(fleet.service_rates) + 1)
    values.fill(unused)
    values[row["server"]] = row[column]
    return values[:-1]


def job_costs(fleet: Fleet, surcharge: float) -> Sequence[float]:
    """Each server's cost per job, if each unit of time that a job waits cost this much more."""
    if not fleet.startup_times:
        return fleet.costs_per_job
    return [
        c + surcharge * t for c, t in zip(fleet.costs_per_job, fleet.startup_times, strict=True)
    ]


def waiting_price(fleet: Fleet, arrival_rate: float) -> float:
    """What a search takes waiting to cost."""
    if fleet.holding_cost:
        return fleet.waiting_cost
    return fleet.waiting_cost + (_TIE_BREAK * max(fleet.costs_per_job) * arrival_rate or MIN_VALUE)


def set_costs(
    fleet: Fleet, arrival_rate: float, row: Row, surcharge: float = 0.0, by_time: bool = False
) -> Queue:
    """Fill in the `job_costs`, and return the queue whose price of waiting goes with them.

    Taking the lowest cost off every job, served or not, changes no decision. Left in, it would only
    drown the differences that do.
    """
    costs = list(map(job_costs(fleet, surcharge).__getitem__, row["server"].tolist()[:-1]))
    lowest = min(costs, default=0.0)
    row["job_cost"] = [cost - lowest for cost in costs] + [0.0]
    price = waiting_price(fleet, arrival_rate) + surcharge - fleet.impatience * lowest
    return Queue(arrival_rate, price, fleet.impatience, by_time)
