"""Between systems and rules on one side, and the rows of the kernels on the other."""

import math
from collections.abc import Sequence

import numpy as np

from solver.errors import InvalidInputError
from solver.jit import Floats
from solver.overflow.admission import guess_thresholds
from solver.overflow.recursion import measure
from solver.overflow.row import Queue, Row, make_row
from solver.overflow.runs import MAX_STEPS
from solver.performance import Performance, summarise
from solver.system import QueueSystem


def evaluate_rising(
    system: QueueSystem, servers: Sequence[int], thresholds: Sequence[float]
) -> Performance:
    """The exact figures when these servers are tried in turn. The thresholds must not fall."""
    return performance_of(system, make_row(system.service_rates, servers, thresholds))


def first_thresholds(system: QueueSystem, servers: Sequence[int]) -> list[int]:
    """An estimate for each of these servers in turn, from which a search can start."""
    row = make_row(system.service_rates, servers, [1] * len(servers))
    guess_thresholds(Queue(system.arrival_rate, set_costs(system, row), system.impatience), row)
    return [int(threshold) for threshold in row["threshold"].tolist()[:-1]]


def performance_of(system: QueueSystem, row: Row, price: float = 0.0) -> Performance:
    """The exact figures of a row. Given the price of waiting, its break-evens are filled in too."""
    queue_length, share_waiting, _ = measure(system.arrival_rate, price, system.impatience, row)
    if queue_length == math.inf:
        raise InvalidInputError(
            f"With so long a patience, this rule spreads the queue over more than {MAX_STEPS:,} "
            "lengths, which is the limit. Shorten the patience, or leave it out.",
            "patience",
        )
    utilization = by_server(system, row, "utilization", 0.0)
    return summarise(system, queue_length, share_waiting, utilization.tolist())


def by_server(system: QueueSystem, row: Row, column: str, unused: float) -> Floats:
    """A column of the row, in the order in which the system lists its servers."""
    values = np.full(len(system.service_rates) + 1, unused)
    values[row["server"]] = row[column]
    return values[:-1]


def set_costs(system: QueueSystem, row: Row, factor: float = 1.0) -> float:
    """Fill in the costs per job, and return the price of waiting, made `factor` times as dear.

    Taking the lowest cost off every job, served or not, changes no decision. Left in, it would only
    drown the differences that do.
    """
    costs = [system.costs_per_job[server] for server in row["server"].tolist()[:-1]]
    lowest = min(costs, default=0.0)
    row["job_cost"] = [*(cost - lowest for cost in costs), 0.0]
    return factor * system.waiting_cost - system.impatience * lowest
