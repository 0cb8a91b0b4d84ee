"""Exact figures for a rising rule, in one pass along its row of slots and one pass back.

Cut the row (`solver.overflow.row`) after any slot, and turn away the jobs that overflow it. They
leave only when every slot is full, so they form a renewal process, and one transform
(`solver.overflow.transform`) stands for the 2^K states. This is Palm's argument for servers tried
in order, which Cooper (1976) applied to unequal rates. Here the row has waiting places too.

Let p be the share of arrivals that overflow the cut row, and g its cost per unit of time. With R a
server's cost per job, and C the summed costs of the servers so far:

    a server, with φ = 1 / (1 + a(μ)):    g ← g + R λ p (1 - φ),    p ← p φ
    a run of places, which holds a job for the share t of the time, L waiting on average:
                                          g ← (1 - t) g + t (price · L + C)

The whole system behaves as the cut row whenever no later waiting place is taken, and at all other
times every slot before the cut is full. The pass back weighs the two.
"""

import math

import numpy as np

from solver.jit import kernel
from solver.overflow.margins import find_break_evens
from solver.overflow.row import Queue, Row
from solver.overflow.runs import MAX_STEPS, sum_run
from solver.overflow.transform import Grid, add_places, add_server, make_grid

_EXACT_DIGITS = 11.0
_UNDERFLOW = 1e-250


@kernel
def sweep(queue: Queue, grid: Grid, row: Row) -> tuple[float, int]:
    """Pass along the row, filling it in. Returns its cost and the steps taken.

    The cost is infinite if the waiting places alone would take more than `MAX_STEPS`.
    """
    arrival_rate = queue.arrival_rate
    a = np.empty(len(grid.s))
    for i in range(len(a)):
        a[i] = grid.s[i] / arrival_rate
    overflow, cost, places, steps = 1.0, 0.0, 0.0, 0
    capacity, rounding, running_cost = 0.0, 0.0, 0.0

    for stage in row:
        high = stage.threshold - 1
        run = sum_run(queue, capacity, capacity - arrival_rate + rounding, places, high)
        steps += run.steps
        if places < high < math.inf:
            steps += add_places(grid.s, a, queue, capacity, places, high)
        if steps > MAX_STEPS:
            return math.inf, steps
        scale = 1 / (run.before + overflow * run.inside)
        taken, clear = overflow * run.inside * scale, run.before * scale
        cost = clear * cost + taken * (queue.price * run.mean_length + running_cost)
        overflow = overflow * run.last * scale if overflow > _UNDERFLOW else 0.0

        stage.capacity, stage.running_cost = capacity, running_cost
        stage.before, stage.inside, stage.last, stage.mean_length, _ = run
        stage.taken, stage.clear, stage.overflow, stage.cost = taken, clear, overflow, cost
        if high == math.inf:
            break

        rate = stage.rate
        stage.odds = add_server(grid, a, rate)
        overflow /= 1 + stage.odds
        cost += stage.job_cost * arrival_rate * overflow * stage.odds
        running_cost += stage.job_cost * rate
        # Near a load of 1, everything rests on the last digits of this sum.
        total = capacity + rate
        rounding += min(capacity, rate) - (total - max(capacity, rate))
        capacity, places = total, high
    # A step is one waiting place on 16 nodes. A server takes time in their square.
    return cost, (steps + (len(row) - 1) * (len(a) + 14)) * len(a) // 16


@kernel
def measure(
    arrival_rate: float, price: float, impatience: float, row: Row
) -> tuple[float, float, int]:
    """The mean queue length, the share of jobs that wait, and the steps taken.

    Fills in the row, with `utilization`, and with the break-evens if waiting has a `price`. Past
    `MAX_STEPS`, the queue length is infinite.
    """
    queue = Queue(arrival_rate, price, impatience)
    cost, steps = sweep(queue, make_grid(queue, row, _EXACT_DIGITS), row)
    if cost == math.inf:
        return math.inf, 1.0, steps
    if price:
        find_break_evens(queue, row)

    # The shares of time for which some later waiting place is taken, and none is.
    taken, clear = row[-1].taken, row[-1].clear
    queue_length, share_waiting = taken * row[-1].mean_length, 1.0
    for k in range(len(row) - 2, -1, -1):
        stage = row[k]
        passed_on = stage.overflow / (1 + stage.odds)
        served = arrival_rate * passed_on * stage.odds
        stage.utilization = min(1.0, taken + clear * served / stage.rate)
        if stage.threshold == 1:
            share_waiting = min(share_waiting, taken + clear * passed_on)
        queue_length += clear * stage.taken * stage.mean_length
        taken, clear = taken + clear * stage.taken, clear * stage.clear
    return queue_length, share_waiting, steps
