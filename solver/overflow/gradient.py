"""How the cost of a rule by time waited changes with each delay: one more pass back along the row.

Let Δ be the cost of one more overflow, as in `margins`, c(x) the cost per unit of time while the
oldest job has age x, and g the average cost. Moving a delay later swaps a moment after its server
for a moment before it. Per job that gets there, each side is worth

    H = c - g + (λS - M - θ) Δ + Σ (∂ cost / ∂ log a) · a' / a,

and the derivative is H before less φ H after. The sum is what later servers feel of the change in
the transform. It is carried back through every step of the sweep, so the derivative is exact.

A service level is priced as a `bonus` for each job that starts in time. That lowers the job cost of
the servers that are admitted by then, and raises c by their rates once the oldest job is late.
"""

import math

import numpy as np

from solver.jit import Floats, allocation_free_kernel, kernel
from solver.overflow.ages import survivors
from solver.overflow.margins import margin_after
from solver.overflow.recursion import Trail, is_erlang, is_skipped
from solver.overflow.row import Queue, Row
from solver.overflow.transform import Grid, trace_server
from solver.overflow.waits import split_run

# Where waiting is no dearer than a job, the cost has no curvature to speak of. This share of the
# two is used instead, which sends the delay towards whichever end is better.
_LEAST_SLOPE = 0.01


@kernel
def charge_lateness(queue: Queue, row: Row, within: float, admitted: int, bonus: float) -> Floats:
    """After a `sweep`, add to the row's costs what the first stages earn no bonus for.

    Returns the extra cost per unit of time in each stage's run: its mean, and its value at the end.
    """
    late, rate = np.zeros((len(row), 2)), 0.0
    for k in range(admitted):
        stage = row[k]
        rate += stage.rate * stage.count * (stage.startup <= within and not stage.unlimited)
        if rate and (k + 1 == admitted or row[k + 1].startup != stage.startup):
            run, share, _ = split_run(queue, row, max(within - stage.startup, stage.delay))
            late[run, 0] += bonus * rate * share
            late[run, 1] += bonus * rate
            rate = 0.0
    extra, earlier = 0.0, 0.0
    for k in range(len(row)):
        late[k, 0], late[k, 1] = late[k, 0] + earlier, late[k, 1] + earlier
        extra, earlier = row[k].clear * extra + row[k].taken * late[k, 0], late[k, 1]
        row[k].cost += extra
    return late


@kernel
def find_ages(queue: Queue, grid: Grid, row: Row, trail: Trail, late: Floats) -> None:
    """Fill in `break_even`, a Newton step from each delay, and `weight`.

    Both measure age by `survivors`, in which the derivative is nearly a straight line. The weight
    is the cost's curvature there, if every arrival reached the stage.
    """
    arrival_rate, price, impatience, _ = queue
    effect, margin, cost = np.zeros(len(grid.s)), 0.0, row[-1].cost
    place = 0
    for k in range(len(row) - 1):
        place += row[k].count
    for k in range(len(row) - 2, trail.frozen - 1, -1):
        stage, run = row[k], row[k + 1]
        place -= stage.count
        age, passing = survivors(impatience, stage.delay), 1 / (1 + stage.odds)
        after = margin_after(queue, row, k, margin, run.running_cost + late[k + 1, 0])
        margin = stage.job_cost + passing * (after - stage.job_cost)
        stage.break_even, stage.weight = age, 0.0
        if is_erlang(row, k):
            continue
        is_traced = not (stage.unlimited or is_skipped(queue, stage, trail))
        inflow = arrival_rate * math.exp(-impatience * stage.delay)
        common = price * (1 + arrival_rate * age) + late[k, 1] - cost
        derivative = drift = 0.0
        if not stage.unlimited:
            drift = inflow - run.capacity - impatience
            derivative -= passing * (common + run.running_cost + drift * after)
        if is_traced:
            growth = passing * run.last / run.before if run.before else 0.0
            for i in range(1, len(effect)):
                effect[i] *= growth * trail.memory[k + 1, i] if effect[i] else 0.0
            derivative -= _felt_later(grid.s, trail.entering[k + 1], effect, inflow, drift)
            for server in range(place + stage.count - 1, place - 1, -1):
                trace_server(grid, trail.met[server], stage.rate, effect, margin - stage.job_cost)
        drift = inflow - stage.capacity - impatience
        derivative += common + stage.running_cost + drift * margin
        if is_traced:
            derivative += _felt_later(grid.s, trail.met[place], effect, inflow, drift)
        net_price = price - impatience * stage.job_cost
        slope = max(net_price, _LEAST_SLOPE * (abs(price) + impatience * abs(stage.job_cost)))
        slope += stage.rate * max(margin - stage.job_cost, 0.0)
        slope *= arrival_rate * stage.odds * passing
        if math.isfinite(derivative / slope):
            stage.break_even = age - derivative / slope
            stage.weight = slope * arrival_rate**2 / inflow


@allocation_free_kernel
def _felt_later(s: Floats, a: Floats, effect: Floats, inflow: float, drift: float) -> float:
    total = 0.0
    for i in range(1, len(s)):
        total += effect[i] * (s[i] / a[i] + s[i] - drift - inflow * a[i])
    return total
