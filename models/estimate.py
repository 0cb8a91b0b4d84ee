"""An analytic estimate of each break-even, for the network to correct.

The break-even of server k is the queue length at which starting it begins to beat waiting, and the
threshold is that number rounded up. Let M and C sum the rates and costs of the servers before k,
and let R be its cost per job. If one more job costs Δ just after k has started, then just before
it costs F = R + φ (Δ - R), where φ is the chance that the next job to overflow finds k still busy.
With g the average cost, waiting on at length q gains

    g - C + M F - λ Δ - q,

which falls by 1 + μ (F - R) for each job more. `solver.overflow.admission` is the case Δ = F = R:
it ignores that a busy server passes jobs on to dearer ones. Two passes along the fleet put that
back.

1. The first takes φ from the birth-death chain of `solver.overflow.admission`, and finds a rough Δ.
2. The second looks ahead with that Δ, and allows for the overflow coming in bursts. It writes
   φ(s) = λ / (λ + s + y(s)), and follows y at a few rates s with the recursion of
   `solver.overflow`. In the chain, y is simply the idle capacity.

Nothing is iterated, and no rules are compared. The units are those of `solver.exact.space`.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, kernel

_SAMPLES = 8  # rates at which y is followed
_NEGLIGIBLE = 1e-12
_MAX_PLACES = 200_000  # Bounds the work when dear servers meet a nearly critical load.
_TRUST = 0.75  # The chain waits too long, and so overstates Δ - R.
_TIE = 1e-9  # Whole-number fleets land on whole numbers, and rounding should not decide.


class Pass(NamedTuple):
    """What one pass finds, per server."""

    levels: Floats  # the break-even, in hindsight
    foreseen: Floats  # the queue length up to which waiting seemed to gain, on the way out
    myopic: Floats  # the same if Δ = R
    assumed: Floats  # the threshold that the pass went on with
    overflow: Floats  # the share of arrivals that reach the server
    passed: Floats  # the share of the previous server's overflow that does
    still_busy: Floats  # φ
    price_before: Floats  # F
    price_after: Floats  # Δ
    average_cost: float


@kernel
def estimate(load: float, rates: Floats, fees: Floats) -> tuple[Pass, Pass]:
    """Both passes, for servers in priority order. `fees` are their costs per job."""
    chain = _sweep(load, rates, fees, fees, np.empty((3, 0)))
    return chain, _sweep(load, rates, fees, chain.price_after, _grid(load, rates.min()))


@kernel
def make_rising(rates: Floats, fees: Floats, found: Pass) -> Floats:
    """The levels, with each stretch that falls replaced by its mean, weighted by what is at stake.

    Overflow can underflow, so weights are relative to a stretch's first server.
    """
    count, stretches = len(rates), 0
    levels, weights, reaches = np.empty(count), np.empty(count), np.empty(count)
    ends = np.empty(count, np.int64)
    for k in range(count):
        level, busy = found.levels[k], found.still_busy[k]
        weight = (1 - busy) * (1 + rates[k] * max(found.price_before[k] - fees[k], 0.0)) + 1e-30
        reach = busy * found.passed[min(k + 1, count - 1)]
        while stretches > 0 and levels[stretches - 1] > level:
            stretches -= 1
            later = weight * reaches[stretches]
            weight, reach = weights[stretches] + later, reach * reaches[stretches]
            level = levels[stretches] + later / weight * (level - levels[stretches])
        levels[stretches], weights[stretches], reaches[stretches] = level, weight, reach
        ends[stretches] = k
        stretches += 1
    for k in range(count - 1, -1, -1):
        stretches -= stretches > 1 and ends[stretches - 2] >= k
        levels[k] = levels[stretches - 1]
    return levels


@kernel
def _sweep(load: float, rates: Floats, fees: Floats, ahead: Floats, grid: Floats) -> Pass:
    """Out along the fleet, taking `ahead` for Δ, then back. With an empty grid it is the chain."""
    count, samples = len(rates), grid.shape[1]
    table = np.zeros((10, count))
    levels, foreseen, myopic, assumed, overflow = table[0], table[1], table[2], table[3], table[4]
    still_busy, before, after = table[5], table[6], table[7]
    # Across the waiting places that lead up to server k, Δ = toll[k] + passed[k] * F.
    passed, toll = table[8], table[9]
    slack, log_slack = np.zeros(samples), np.zeros(samples)  # y
    share, mean_cost, capacity, cost, waiting, places = 1.0, 0.0, 0.0, 0.0, 0.0, 0
    for k in range(count):
        rate, fee = rates[k], fees[k]
        own_slack = _interpolate(load, grid, log_slack, rate) if k > 0 and samples > 0 else 0.0
        passed[k] = 1.0
        for _ in range(_MAX_PLACES + 1):  # One of the breaks below comes first.
            if samples == 0:
                own_slack = max(capacity - load * (1 - share), 0.0)
            still_busy[k] = load / (load + rate + own_slack)
            myopic[k] = mean_cost - cost + (capacity - load * (1 - share)) * fee
            lookahead = (load * share + capacity) * still_busy[k] - load
            foreseen[k] = myopic[k] + _TRUST * lookahead * max(ahead[k] - fee, 0.0)
            if k == 0 or foreseen[k] <= waiting + 1 + _TIE:
                break
            if passed[k] < _NEGLIGIBLE or places >= _MAX_PLACES:
                waiting = np.ceil(foreseen[k] - _TIE) - 1
                break
            waiting, places = waiting + 1, places + 1
            ratio = load / (load * share + capacity)
            share, passed[k] = share * ratio, passed[k] * ratio
            toll[k] += passed[k] * (waiting + cost - mean_cost) / load
            mean_cost += share * (waiting + cost - mean_cost)
            own_slack = capacity * (rate + own_slack) / (load + rate + own_slack)
            for i in range(samples):
                slack[i] = capacity * (grid[0, i] + slack[i]) / (load + grid[0, i] + slack[i])
        assumed[k], overflow[k] = waiting + 1, share
        if k > 0 and assumed[k] > assumed[k - 1]:
            _take_logs(slack, log_slack)
        _add_server(load, grid, slack, log_slack, rate, capacity)
        mean_cost += fee * load * share * (1 - still_busy[k])
        share *= still_busy[k]
        capacity, cost = capacity + rate, cost + fee * rate

    # With every server busy, the rest is an M/M/1 queue.
    spare = 1 - load
    tail_cost = waiting + 1 / spare + cost
    mean_cost += share * load / (spare + share * load) * (tail_cost - mean_cost)
    price = (tail_cost - mean_cost) / spare
    for k in range(count - 1, -1, -1):
        rate, fee = rates[k], fees[k]
        capacity, cost = capacity - rate, cost - fee * rate
        after[k], before[k] = price, fee + still_busy[k] * (price - fee)
        gain = mean_cost - cost + capacity * before[k] - load * price - assumed[k]
        levels[k] = assumed[k] + gain / (1 + rate * max(before[k] - fee, 0.0))
        price = toll[k] + passed[k] * before[k]
    return Pass(
        levels, foreseen, myopic, assumed, overflow, passed, still_busy, before, after, mean_cost
    )


@kernel
def _add_server(
    load: float, grid: Floats, slack: Floats, log_slack: Floats, rate: float, capacity: float
) -> None:
    """Palm's step, for y. `log_slack` is left ready to interpolate."""
    for i in range(len(slack)):
        further = _interpolate(load, grid, log_slack, grid[0, i] + rate) if capacity > 0 else 0.0
        total = grid[0, i] + slack[i]
        slack[i] += total / (load + total) * (rate + max(min(further, capacity) - slack[i], 0.0))
    _take_logs(slack, log_slack)


@kernel
def _take_logs(slack: Floats, log_slack: Floats) -> None:
    for i in range(len(slack)):
        log_slack[i] = math.log(slack[i])


@kernel
def _grid(load: float, slowest: float) -> Floats:
    """Three rows: the rates s, their places as Chebyshev nodes, and their barycentric weights."""
    grid = np.empty((3, _SAMPLES))
    for i in range(_SAMPLES):
        angle = math.pi * (i + 0.5) / _SAMPLES
        place = _place(load, slowest) * (1 + math.cos(angle)) / 2
        grid[0, i], grid[1, i] = (1 + load) / math.expm1(-place), place
        grid[2, i] = math.sin(angle) * (1 - 2 * (i % 2))
    return grid


@kernel
def _interpolate(load: float, grid: Floats, log_slack: Floats, rate: float) -> float:
    place, total, weights = _place(load, rate), 0.0, 0.0
    for i in range(len(log_slack)):
        weight = grid[2, i] / (place - grid[1, i] + 1e-300)
        total, weights = total + weight * log_slack[i], weights + weight
    return math.exp(total / weights)


@kernel
def _place(load: float, rate: float) -> float:
    """The scale on which log y is smooth."""
    return math.log(rate / (rate + 1 + load))
