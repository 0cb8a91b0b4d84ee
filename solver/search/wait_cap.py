"""Meeting a service level with a cap on the wait, which is often cheaper than lower thresholds.

A lower threshold calls in a slow server whether or not anyone is about to be late. A delay equal to
the promised wait calls it in only then. So keep the cheapest thresholds, and give that delay to as
few servers as will do, from the start of the priority order.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from solver.intervals import interval
from solver.rule import DispatchRule, ThresholdRule, in_use
from solver.search.gauge import Gauge, read_tally
from solver.search.thresholds import Candidate
from solver.simulation.figures import costs_by_batch

WORTHWHILE = 0.01  # the least saving that is worth more work, or a word to the user

_FINAL_RUN = 200_000
_MAX_CHOICES = 32


@dataclass(frozen=True)
class WaitCap:
    """A rule with both thresholds and delays, and its simulated figures."""

    thresholds: Sequence[int | None]
    priority: list[int]
    delays: list[float | None]
    average_cost: float
    service_level: float


def cheaper_cap(
    gauge: Gauge, share: float, base: ThresholdRule, rival: Candidate
) -> WaitCap | None:
    """A cap on `base` that meets the target, if it is clearly cheaper than the `rival` rule."""
    servers, thresholds = in_use(gauge.system, base)[:2]
    eager = thresholds.count(1)  # These take a job at once, and need no cap.
    counts = range(len(servers), eager, -1 - (len(servers) - eager) // _MAX_CHOICES)[::-1]

    def delays(count: int) -> list[float | None]:
        capped = dict.fromkeys(servers[eager:count], gauge.within) | dict.fromkeys(
            servers[:eager], 0.0
        )
        return [capped.get(server) for server in range(len(base.priority))]

    def rule(count: int) -> DispatchRule:
        return DispatchRule(base.thresholds, delays(count), base.priority)

    def passes(count: int) -> bool:
        (tally,) = gauge.run([rule(count)], gauge.shortest_run)
        return read_tally(tally, {}).in_any_run() >= share

    if not counts:
        return None
    # The last choice is not tried here, since the longer run below decides anyway.
    count = counts[bisect.bisect_left(counts, True, hi=len(counts) - 1, key=passes)]
    capped, usual = gauge.run([rule(count), rival.rule], max(_FINAL_RUN, gauge.shortest_run))
    system, cost = gauge.system, rival.performance.average_cost
    savings = system.arrival_rate * (costs_by_batch(system, usual) - costs_by_batch(system, capped))
    saving, reading = float(savings.mean()), read_tally(capped, {})
    if (
        saving < WORTHWHILE * cost
        or interval(saving, savings).low <= 0
        or reading.in_any_run() < share
    ):
        return None
    return WaitCap(base.thresholds, base.priority, delays(count), cost - saving, reading.level)
