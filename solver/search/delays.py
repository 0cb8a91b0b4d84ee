"""A threshold rule, restated by time waited.

When the oldest job has waited for d, the queue holds it and about λd others. So a server that
breaks even at a queue length of x is worth using after (x − 1)/λ. That x is the real number which
the threshold rounds up: the threshold itself would wait up to one arrival too long.
"""

import itertools

from solver.jit import Floats
from solver.rule import ThresholdRule, in_use
from solver.search.thresholds import break_evens
from solver.system import QueueSystem

_LEAST_EXCESS = 0.1  # so that only a threshold of 1 has no delay
# A target lowers thresholds below the break-even point, which then says nothing. In simulation,
# this much less than the threshold kept closest to both its cost and its mean wait.
_EARLY = 0.25


def delays_for(
    system: QueueSystem, rule: ThresholdRule, known: Floats | None = None
) -> list[float | None]:
    """For each server of a rising rule, how long the oldest job should wait before it is used.

    Neighbours in priority that are identical, and share a threshold, share a delay.
    """
    servers, thresholds = in_use(system, rule)[:2]
    break_even = (break_evens(system, rule) if known is None else known).tolist()
    kinds = system.kinds
    delays: list[float | None] = [None] * len(kinds)
    delay = 0.0
    in_turn = zip(servers, thresholds, strict=True)
    for (_, threshold), alike in itertools.groupby(in_turn, lambda x: (kinds[x[0]], x[1])):
        run = [server for server, _ in alike]
        if threshold > 1:
            length = sum(_length(break_even[server], threshold) for server in run) / len(run)
            delay = max(delay, (length - 1) / system.arrival_rate)
        for server in run:
            delays[server] = delay
    return delays


def _length(break_even: float, threshold: float) -> float:
    if break_even <= threshold:
        return max(break_even, threshold - 1 + _LEAST_EXCESS)
    return threshold - _EARLY
