"""Exact figures for a rising rule, in one pass along its row of slots and one pass back.

Cut the row (`solver.overflow.row`) after any slot, and turn away the jobs that overflow it. They
leave only when every slot is full, so they form a renewal process, and one transform
(`solver.overflow.transform`) stands for the 2^K states. This is Palm's argument for servers tried
in order, which Cooper (1976) applied to unequal rates. Here the row has waiting places too.
For a rule by time waited, cut it at an age, and turn the oldest job away as it gets there. The jobs
behind are then a Poisson process, whatever went before, so the same argument holds (`ages`).

Let p be the share of arrivals that overflow the cut row, and g its cost per unit of time. With R a
server's cost per job, and C the summed costs of the servers so far:

    a server, with φ = 1 / (1 + a(μ)):    g ← g + R λ p (1 - φ),    p ← p φ
    a run of places, which holds a job for the share t of the time, L waiting on average:
                                          g ← (1 - t) g + t (price · L + C)

The whole system behaves as the cut row whenever no later waiting place is taken, and at all other
times every slot before the cut is full. The pass back weighs the two.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solver.jit import Floats, allocation_free_kernel, kernel
from solver.overflow.ages import OLDEST, add_ages, sum_ages
from solver.overflow.margins import find_break_evens
from solver.overflow.row import Queue, Row
from solver.overflow.runs import MAX_STEPS, Run, sum_run
from solver.overflow.transform import Grid, add_places, add_server, make_grid

EXACT_DIGITS = 11.0  # Rounding leaves no more than this.
CERTAIN = 1e200  # odds that can still be multiplied and divided
UNDERFLOW = 1e-250  # Below this, a product could be denormal, which is slow.


class Trail(NamedTuple):
    """What a sweep may skip, and what it leaves behind for `gradient` if there is room."""

    floor: float  # A stage that less overflow reaches is taken to be like the one before.
    frozen: int  # So many stages are just as they were in the last sweep.
    entering: Floats  # by stage: a, before its run
    memory: Floats  # by stage: ∂ log a after its run / ∂ log a before
    met: Floats  # by server: the a that it met


@kernel
def no_trail(floor: float) -> Trail:
    """Keep nothing."""
    nothing = np.empty((0, 0))
    return Trail(floor, 0, nothing, nothing, nothing)


@allocation_free_kernel
def sweep(queue: Queue, grid: Grid, row: Row, trail: Trail) -> tuple[float, int]:
    """Pass along the row, filling it in. Returns its cost and the steps taken.

    The cost is infinite if the waiting places alone would take more than `MAX_STEPS`.
    """
    arrival_rate, by_time = queue.arrival_rate, queue.by_time
    a, spare_row = grid.scratch[4], grid.scratch[5]
    for i in range(len(a)):
        a[i] = trail.entering[trail.frozen, i] if trail.frozen else grid.s[i] / arrival_rate
    overflow, cost, low, steps, place, odds = 1.0, 0.0, 0.0, 0, np.int64(0), 0.0
    capacity, rounding, running_cost = 0.0, 0.0, 0.0
    for k in range(len(row)):
        stage, spare = row[k], capacity - arrival_rate + rounding
        high = stage.delay if by_time else stage.threshold - 1
        span = queue, capacity, spare, low, high
        run = Run(1.0, 0.0, 0.0, 0.0, 0)  # Nothing passes a pool.
        if not (k and row[k - 1].unlimited):
            run = sum_ages(*span) if by_time else sum_run(*span)
        scale = 1 / (run.before + overflow * run.inside) if overflow else 0.0
        taken, clear = overflow * run.inside * scale, run.before * scale if overflow else 1.0
        cost = clear * cost + taken * (queue.price * run.mean_length + running_cost)
        overflow = overflow * run.last * scale if overflow > UNDERFLOW else 0.0
        stage.capacity, stage.running_cost = capacity, running_cost
        stage.before, stage.inside, stage.last, stage.mean_length, _ = run
        stage.taken, stage.clear, stage.overflow, stage.cost = taken, clear, overflow, cost
        steps += run.steps
        for i in range(trail.entering.shape[1] if k >= trail.frozen else 0):
            trail.entering[k, i], trail.memory[k, i] = a[i], 1.0
        if high == math.inf or steps > MAX_STEPS:
            break
        if is_skipped(queue, stage, trail):
            stage.odds = CERTAIN if stage.unlimited else odds
        elif k >= trail.frozen:
            if low < high and by_time:
                memory = trail.memory[k] if len(trail.memory) else spare_row
                add_ages(grid.s, a, memory, queue, spare, (low, high), grid.digits)
            elif low < high:
                steps += add_places(grid.s, a, queue, capacity, low, high)
            stage.odds = _add_servers(queue, grid, a, row, k, trail.met, place)
            steps += len(a) + 14  # A server takes time in the square of the nodes.
        odds, rate, place = stage.odds, stage.rate * stage.count, place + stage.count
        cost += stage.job_cost * arrival_rate * overflow * (odds / (1 + odds))
        overflow /= 1 + odds
        running_cost += stage.job_cost * rate
        # Near a load of 1, everything rests on the last digits of this sum.
        total = capacity + rate
        rounding += min(capacity, rate) - (total - max(capacity, rate))
        capacity, low = total, high
    # A step is one waiting place on 16 nodes.
    return cost if steps <= MAX_STEPS else math.inf, steps * len(a) // 16


@allocation_free_kernel
def is_skipped(queue: Queue, stage: Any, trail: Trail) -> bool:
    """Whether too few jobs get as far as this stage, or beyond, for its transform to matter."""
    if queue.by_time and stage.delay * queue.impatience > 2 * OLDEST:
        return True
    return bool(stage.overflow < trail.floor and stage.capacity > queue.arrival_rate)


@allocation_free_kernel
def is_erlang(row: Row, k: int) -> bool:
    """Whether this stage is a team that meets the arrivals themselves, as in Erlang's formula."""
    return bool(k == 0 and row[0].count > 1 and row[0].delay == 0)


@allocation_free_kernel
def _add_servers(
    queue: Queue, grid: Grid, a: Floats, row: Row, k: int, met: Floats, place: np.int64
) -> float:
    """Update `a` for the servers of a stage. Returns the odds that one of them is idle."""
    stage, odds = row[k], 0.0
    if stage.unlimited:
        return CERTAIN
    if is_erlang(row, k):
        # The number busy is a birth-death chain, just as a queue of impatient jobs is.
        team = Queue(queue.arrival_rate, 0.0, stage.rate, queue.by_time)
        add_places(grid.s, a, team, 0.0, 0.0, float(stage.count))
        for busy in range(1, stage.count + 1):
            odds = min((1 + odds) * (busy * stage.rate / queue.arrival_rate), CERTAIN)
        return odds
    for server in range(place, place + stage.count):
        for i in range(met.shape[1]):
            met[server, i] = a[i]
        odds = min(odds + (1 + odds) * add_server(grid, a, stage.rate), CERTAIN)
    return odds


@allocation_free_kernel
def weigh(arrival_rate: float, row: Row) -> tuple[float, float]:
    """The pass back, after a `sweep`. Returns the mean queue length and the share that wait."""
    # The shares of time for which some later run is taken, and none is.
    taken, clear = row[-1].taken, row[-1].clear
    queue_length, share_waiting, starting = taken * row[-1].mean_length, 1.0, 0.0
    row[-1].beyond, row[-1].reached = 0.0, 0.0
    for k in range(len(row) - 2, -1, -1):
        stage = row[k]
        stage.beyond, stage.reached = taken, clear * stage.overflow
        served = stage.reached * (stage.odds / (1 + stage.odds))
        stage.busy = stage.count * taken + arrival_rate * served / stage.rate
        if not stage.unlimited:
            stage.busy = min(stage.busy, stage.count)
        if stage.threshold == 1 and stage.delay == 0:
            share_waiting = min(share_waiting, taken + stage.reached / (1 + stage.odds))
            starting += served if stage.startup else 0.0
        queue_length += clear * stage.taken * stage.mean_length
        taken, clear = taken + clear * stage.taken, clear * stage.clear
    return queue_length, min(share_waiting + starting, 1.0)


@kernel
def measure(queue: Queue, row: Row, floor: float) -> tuple[float, float, int]:
    """The exact mean queue length and share of jobs that wait, and the steps taken.

    Fills in the row, and the break-evens of thresholds if waiting has a price. Past `MAX_STEPS`,
    the queue length is infinite. `floor` is that of a `Trail`.
    """
    cost, steps = sweep(queue, make_grid(queue, row, EXACT_DIGITS), row, no_trail(floor))
    if cost == math.inf:
        return math.inf, 1.0, steps
    if queue.price and not queue.by_time:
        find_break_evens(queue, row)
    queue_length, share_waiting = weigh(queue.arrival_rate, row)
    return queue_length, share_waiting, steps
