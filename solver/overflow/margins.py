"""What one more job costs at each slot, and the threshold at which each server breaks even.

Let g be the cost of the whole row, and Δ the cost of one more job when every slot up to some point
is full and the later servers idle. The row cut there has cost g' and overflow p, and

    g = g' + λ p Δ.

That gives Δ until p is so small that g cannot see it. Beyond, Δ is carried back from the far end:

    across a server:            Δ before = R + φ (Δ after - R)
    across waiting place q:     (M + q θ) Δ before = λ Δ after + price · q + C - g

With F the Δ just before a server whose threshold is q, one more waiting place before it gains

    g - C + M F - λ Δ after - q (price - θ F).

The gain falls by about price - θ F + μ (F - R) with each place added, and a Newton step to its root
is the server's break-even. The best threshold is nearly always the break-even, rounded up.
Break-evens are estimates, since later servers are not always idle, but they hold even for servers
so rarely used that g cannot tell one threshold from another.
"""

import math

from solver.jit import allocation_free_kernel
from solver.overflow.row import Queue, Row

_VISIBLE = 1e-2  # the least overflow from which a g of five digits gives Δ to three
_LEAST_SLOPE = 0.3  # of an unused server's slope, so that no step is over three times too long


@allocation_free_kernel
def margin_after(queue: Queue, row: Row, k: int, later: float, running_cost: float) -> float:
    """Δ just after the servers of stage k, given Δ and the servers' cost at the end of the run."""
    stage, run, cost = row[k], row[k + 1], row[-1].cost
    passing = 1 / (1 + stage.odds)
    if stage.unlimited or not stage.overflow + run.before:
        return float(stage.job_cost)
    # Going back down a run that is mostly taken would magnify rounding.
    if stage.overflow * passing > _VISIBLE or run.taken > run.clear:
        before = (cost - stage.cost) / (queue.arrival_rate * stage.overflow)
        return float(stage.job_cost + (before - stage.job_cost) / passing)
    excess = queue.price * run.mean_length + running_cost - cost
    return float((run.last * later + run.inside * excess / queue.arrival_rate) / run.before)


@allocation_free_kernel
def find_break_evens(queue: Queue, row: Row) -> None:
    """Fill in `margin`, `break_even` and `weight`, after a `sweep`."""
    arrival_rate, price, impatience, _ = queue
    cost, margin = row[-1].cost, 0.0
    for k in range(len(row) - 2, -1, -1):
        stage, run = row[k], row[k + 1]
        rate, job_cost, passing = stage.rate, stage.job_cost, 1 / (1 + stage.odds)
        after = margin_after(queue, row, k, margin, run.running_cost)
        margin = job_cost + passing * (after - job_cost)

        net_price = price - impatience * margin
        gain = cost - stage.running_cost + stage.capacity * margin - arrival_rate * after
        gain -= stage.threshold * net_price
        slope = net_price + rate * (margin - job_cost)
        slope = max(slope, _LEAST_SLOPE * (price - impatience * job_cost))
        step = gain / slope
        # While the queue tends to grow, the gain falls exponentially, and a full step overshoots.
        exit_rate = stage.capacity + impatience * stage.threshold
        if step > 1 and 0 < exit_rate < arrival_rate:
            growth = math.log(arrival_rate / exit_rate)
            step = 1 + math.log1p((step - 1) * growth) / growth
        stage.margin, stage.break_even = after, stage.threshold + step
        stage.weight = stage.overflow * (1 - passing) * slope / (arrival_rate + exit_rate + rate)
