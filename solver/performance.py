"""The long-run figures of a rule, however they were computed."""

import operator
from dataclasses import dataclass, field
from typing import NamedTuple

from solver.fleet import Fleet

IN_TIME_FACTOR = 1 + 1e-12  # A delay, its lag and a start-up may add up to a hair over `within`.
PERCENTILES = (0.5, 0.9, 0.95, 0.99)


class Percentiles(NamedTuple):
    """The least time that this many jobs in a hundred do not exceed."""

    p50: float
    p90: float
    p95: float
    p99: float


@dataclass(frozen=True)
class Performance:
    """What a rule gives in the long run, in the system's units.

    `abandonment` is the share of arrivals that give up, and `share_waiting` the share that do not
    start at once. Means are over all arrivals, those that give up included. The `utilization` of an
    unlimited pool is its mean number busy. Only a rule by time waited, or one that never waits, has
    exact `wait_percentiles`, and an exact `service_level` for a given time.

    A large fleet under a rule that does not rise is evaluated with identical servers lumped.
    `utilization_pooled` then says that lumped servers each report their mean. If they differ in
    threshold or are not adjacent in priority, `rule_pooled` says that the rule was read by count:
    with b of them busy, whichever they are, the next has the threshold and priority of the
    (b + 1)th.
    """

    average_cost: float
    mean_queue_length: float
    mean_wait: float
    mean_time_in_system: float
    utilization: list[float]
    utilization_pooled: bool = False
    rule_pooled: bool = False
    abandonment: float = 0.0
    share_waiting: float = 0.0
    service_level: float | None = None
    wait_percentiles: Percentiles | None = field(default=None, compare=False)


def summarise(
    fleet: Fleet, arrival_rate: float, queue_length: float, share_waiting: float, busy: list[float]
) -> Performance:
    """The other figures follow from these, by Little's law. `busy` is the mean number busy."""
    starting = 0.0
    for server, startup in enumerate(fleet.startup_times):
        starting += busy[server] * startup * fleet.busy_rates[server]
    queueing = queue_length / arrival_rate
    return Performance(
        average_cost=fleet.waiting_cost * queue_length
        + sum(map(operator.mul, busy, fleet.busy_costs)),
        mean_queue_length=queue_length + starting,
        mean_wait=queueing + starting / arrival_rate,
        mean_time_in_system=queueing + sum(busy) / arrival_rate,
        utilization=busy,
        abandonment=min(1.0, fleet.impatience * queueing),
        share_waiting=share_waiting,
    )
