"""The best delays at given prices: Newton steps, each checked against the cost.

Ages are measured by `survivors` here, as in `solver.overflow.gradient`.
"""

from typing import NamedTuple

import numpy as np

from solver.fleet import MAX_THRESHOLD
from solver.jit import Floats, Ints, kernel
from solver.overflow.ages import OLDEST, age_of, survivors
from solver.overflow.gradient import charge_lateness, find_ages
from solver.overflow.recursion import Trail, sweep, weigh
from solver.overflow.row import Queue, Row
from solver.overflow.transform import Grid, make_grid
from solver.overflow.waits import share_late

UNREACHED = 1e-18  # a share of arrivals that no figure can show

_SURELY_AT_ONCE = 0.5  # A break-even this far below one job stays there by time waited too.
_MAX_STEPS = 60  # enough to go from no delay to the longest, at four times the delay a step
_MAX_RETREATS = 40  # Each quarters the step, so by then it is lost in rounding.
_ROUNDING = 1e-12  # of a cost
_FAR = 0.25  # A step down by this share of a delay is tried, however few jobs reach it now.
_FIRST_MERGES = 1e-6  # of the allowed loss. Each round allows four times as much.
_MERGING_ROUNDS = 11  # enough for that to reach all of it


class Piece(NamedTuple):
    """A set of rules on which the cost is smooth."""

    within: float
    admitted: int  # So many stages take jobs in time, and the others count as late.
    at_once: int  # So many have no delay.
    shortest: float  # The others have at least this.
    tier_of: Ints  # Neighbours with the same number share a delay.


class Workspace(NamedTuple):
    """A row with all that its sweeps need."""

    row: Row
    costs: Floats  # per job, before any surcharge or bonus
    grid: Grid
    trail: Trail


class _Line(NamedTuple):
    """Each stage's delay, its step from there, and the bounds that its piece sets."""

    delays: Floats
    steps: Floats
    low: Floats
    high: Floats


@kernel
def start_from_thresholds(queue: Queue, by_length: Row, row: Row, is_cheapest: bool) -> int:
    """Set the row's delays to the ages at which the queue is usually as long as the thresholds.

    If those are the cheapest, their break-evens are closer still. Returns how many of the first
    stages surely have no delay.
    """
    frozen, delay = 0, 0.0
    for k in range(len(row) - 1):
        if k < len(by_length) - 1:
            stage = by_length[k]
            length = min(stage.break_even, stage.threshold) if is_cheapest else stage.threshold
            frozen += frozen == k and stage.threshold == 1 and length < _SURELY_AT_ONCE
            behind = max(length if length > stage.threshold - 1 else stage.threshold - 0.5, 1) - 1
            delay = max(delay, age_of(queue.impatience, behind / queue.arrival_rate))
        else:
            delay = OLDEST / queue.impatience if queue.impatience else delay
        row[k].threshold, row[k].delay = 1.0, delay
    return frozen


@kernel
def make_workspace(queue: Queue, row: Row, digits: float, frozen: int) -> Workspace:
    """Ready for sweeps of so many digits. The first stages are `frozen` with no delay."""
    grid, costs, servers = make_grid(queue, row, digits), np.empty(len(row)), 0
    for k in range(len(row)):
        costs[k], servers = row[k].job_cost, servers + row[k].count
    nodes = len(grid.s)
    entering, memory = np.empty((len(row), nodes)), np.empty((len(row), nodes))
    met = np.empty((servers, nodes))
    if frozen:
        sweep(queue, grid, row, Trail(UNREACHED, 0, entering, memory, met))
    return Workspace(row, costs, grid, Trail(UNREACHED, frozen, entering, memory, met))


@kernel
def descend(
    queue: Queue, space: Workspace, piece: Piece, surcharge: float, bonus: float, tolerance: float
) -> tuple[float, float, float, float]:
    """Improve the row's delays while a step would save more than the tolerance.

    Waiting has this `surcharge`, and a job that starts in time earns the `bonus`. Returns what the
    jobs cost per unit of time, the mean numbers queueing and starting up, and the share late.
    """
    row, costs, grid, trail = space
    priced = Queue(queue.arrival_rate, queue.price + surcharge, queue.impatience, queue.by_time)
    line = _start_line(queue, row, piece)
    for k in range(len(row) - 1):
        is_in_time = k < piece.admitted and row[k].startup <= piece.within
        row[k].job_cost = costs[k] + surcharge * row[k].startup - bonus * is_in_time
    cost, late = _try(priced, space, piece, bonus, line, 0.0)
    reach, futile = 1.0, 0
    for _ in range(_MAX_STEPS if tolerance < np.inf else 0):
        find_ages(priced, grid, row, trail, late)
        gain, repeated, is_far = _aim(queue, space, piece, line)
        # If each step repeats much of the last, the curvature is overrated, and they can be longer.
        reach = min(reach / max(1 - repeated, 0.25), 4 * max(reach, 0.25))
        if gain * max(reach, 1.0) <= tolerance and (not is_far or futile == 2):
            break
        for retreat in range(_MAX_RETREATS + 1):
            reach = reach if retreat < _MAX_RETREATS else 0.0
            trial, late = _try(priced, space, piece, bonus, line, reach)
            if trial <= cost + _ROUNDING * abs(cost) or not reach:
                break
            reach = 0.0 if reach * gain <= tolerance and reach < _FAR**3 else min(reach / 4, 1.0)
        if not reach:
            break
        futile, cost = futile + 1 if trial >= cost - tolerance else 0, trial
    queue_length, _ = weigh(queue.arrival_rate, row)
    job_costs = starting = 0.0
    for k in range(len(row) - 1):
        job_costs += row[k].rate * row[k].busy * costs[k]
        starting += row[k].rate * row[k].busy * row[k].startup
    missed = share_late(queue, row, piece.within, piece.admitted) if piece.within < np.inf else 0.0
    return job_costs, queue_length, starting, missed


@kernel
def _start_line(queue: Queue, row: Row, piece: Piece) -> _Line:
    delays, low, high = np.empty(len(row) - 1), np.empty(len(row) - 1), np.empty(len(row) - 1)
    longest = OLDEST / queue.impatience if queue.impatience else MAX_THRESHOLD / queue.arrival_rate
    for k in range(len(row) - 2, -1, -1):
        if k < piece.admitted and row[k].startup <= piece.within:
            longest = min(longest, piece.within - row[k].startup)
        if k < piece.at_once or longest < piece.shortest:
            longest = 0.0
        delays[k], low[k], high[k] = row[k].delay, min(piece.shortest, longest), longest
    for k in range(1, len(high)):
        if piece.tier_of[k] == piece.tier_of[k - 1]:
            delays[k], low[k], high[k] = delays[k - 1], low[k - 1], high[k - 1]
    return _Line(delays, np.zeros(len(delays)), low, high)


@kernel
def _try(
    queue: Queue, space: Workspace, piece: Piece, bonus: float, line: _Line, reach: float
) -> tuple[float, Floats]:
    """Sweep the row with its delays moved by this share of their steps."""
    delays, steps, low, high = line
    row, previous = space.row, 0.0
    for k in range(len(delays)):
        delay = delays[k]
        if reach * steps[k]:
            age = survivors(queue.impatience, delay) + reach * steps[k]
            is_longest = age >= survivors(queue.impatience, high[k]) * (1 - _ROUNDING)
            delay = high[k] if is_longest else age_of(queue.impatience, max(age, 0.0))
        # Those that aim at one age must end up at exactly one.
        delay = previous if delay <= previous * (1 + 1e3 * _ROUNDING) else delay
        previous = row[k].delay = min(max(delay, low[k]), high[k])
    sweep(queue, space.grid, row, space.trail)
    late = charge_lateness(queue, row, piece.within, piece.admitted if bonus else 0, bonus)
    weigh(queue.arrival_rate, row)
    return row[-1].cost, late


@kernel
def _aim(queue: Queue, space: Workspace, piece: Piece, line: _Line) -> tuple[float, float, bool]:
    """Start the line at the row's delays, and step towards the rising ages nearest its break-evens.

    Neighbours that would fall are pooled at their weighted mean. Returns the predicted saving, how
    much of the last step this one repeats, and whether any stage has far to come down.
    """
    delays, steps, low, high = line
    row, impatience, count = space.row, queue.impatience, len(delays)
    gap = 1 / queue.arrival_rate
    first, pools = np.empty(count + 1, np.int64), 0
    aims, means, weights = np.empty(count), np.empty(count), np.empty(count)
    ceilings = np.empty(count)
    for k in range(count):
        stage, delays[k] = row[k], row[k].delay
        mean, weight, first[pools] = stage.break_even, stage.weight * stage.reached, k
        floor = survivors(impatience, low[k])
        # Where waiting is nearly free a Newton step has no end, so it is held to a few times this.
        ceiling = min(
            survivors(impatience, high[k]), 4 * (survivors(impatience, stage.delay) + gap)
        )
        if k < space.trail.frozen:
            mean = ceiling = 0.0
        aim = max(min(mean, ceiling), floor)
        while pools and (
            aims[pools - 1] > aim or piece.tier_of[first[pools] - 1] == piece.tier_of[k]
        ):
            pools -= 1
            total = weight + weights[pools]
            mean = means[pools] + (mean - means[pools]) * (weight / total if total else 0.0)
            weight, ceiling = total, ceilings[pools]
            aim = max(min(mean, ceiling), floor)
        aims[pools], means[pools], weights[pools], ceilings[pools] = aim, mean, weight, ceiling
        pools += 1
    gain, overlap, previous, is_far = 0.0, 0.0, 0.0, False
    for k in range(count - 1, space.trail.frozen - 1, -1):
        pools -= first[pools - 1] > k
        age, weight = survivors(impatience, delays[k]), row[k].weight * row[k].reached
        step = aims[pools - 1] - age
        gain += weight * step * (row[k].break_even - age - step / 2)
        overlap, previous = overlap + weight * step * steps[k], previous + weight * steps[k] ** 2
        is_far |= -step > _FAR * (age + gap) or -step * impatience > _FAR
        steps[k] = step
    return gain, overlap / previous if previous else 0.0, is_far


@kernel
def merge_tiers(queue: Queue, space: Workspace, piece: Piece, bonus: float, loss: float) -> Ints:
    """Number the stages so that few delays are distinct, at about this `loss` at most.

    The row must be as `descend` left it, and the queue's price include the surcharge.
    """
    row, _, grid, trail = space
    _, _, low, high = _start_line(queue, row, piece)
    sweep(queue, grid, row, trail)
    late = charge_lateness(queue, row, piece.within, piece.admitted if bonus else 0, bonus)
    find_ages(queue, grid, row, trail, late)
    # For the tier that starts at each stage, per job that reaches it: the cost at age x is
    # x (weight · x / 2 - pull), and `passing` jobs go on to the next.
    count, allowed = len(low), _FIRST_MERGES * loss
    tier_of, following = np.empty(count, np.int64), np.empty(count, np.int64)
    weight, pull, passing = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        weight[k], pull[k] = row[k].weight, row[k].weight * row[k].break_even
        passing[k], following[k] = 1 / (1 + row[k].odds), k + 1
        low[k], high[k] = survivors(queue.impatience, low[k]), survivors(queue.impatience, high[k])
    for _ in range(_MERGING_ROUNDS if count else 0):
        if not allowed < 4 * loss:
            break
        k = 0
        while following[k] < count:
            n = following[k]
            stage, later = row[k], row[n]
            flow = max(stage.reached * passing[k], later.reached)
            w, p = stage.reached * weight[k], stage.reached * pull[k]
            apart = _least(w, p, low[k], high[k]) + flow * _least(
                weight[n], pull[n], low[n], high[n]
            )
            price = _least(w + flow * weight[n], p + flow * pull[n], low[n], high[k]) - apart
            if later.delay == stage.delay or (
                price <= min(allowed, loss)
                and _are_alike(queue, stage.delay, later.delay)
                and low[n] <= high[k]
            ):
                loss -= max(price, 0.0) if later.delay != stage.delay else 0.0
                weight[k] += passing[k] * weight[n]
                pull[k] += passing[k] * pull[n]
                passing[k], following[k] = passing[k] * passing[n], following[n]
            else:
                k = n
        allowed *= 4
    k = 0
    while k < count:
        for member in range(k, following[k]):
            tier_of[member] = k
        k = following[k]
    return tier_of


@kernel
def _least(weight: float, pull: float, low: float, high: float) -> float:
    age = min(max(pull / weight, low), high) if weight else 0.0
    return age * (weight * age / 2 - pull)


@kernel
def _are_alike(queue: Queue, delay: float, later: float) -> bool:
    """However rarely a server is reached, "at once" and "never" would mislead in a rush."""
    return (delay > 0 or later * queue.arrival_rate < 1) and later * queue.impatience < OLDEST / 2


@kernel
def tidy_delays(
    queue: Queue, row: Row, digits: float, frozen: int, tolerance: float, loss: float
) -> None:
    """All the steps for a row with no targets, in one call since that is a common request."""
    space, tier_of = make_workspace(queue, row, digits, frozen), np.arange(len(row) - 1)
    free = Piece(np.inf, 0, frozen, 0.0, tier_of)
    descend(queue, space, free, 0.0, 0.0, tolerance)
    tied = Piece(np.inf, 0, frozen, 0.0, merge_tiers(queue, space, free, 0.0, loss))
    for k in range(1, len(row) - 1):
        if tied.tier_of[k] < k and row[k].delay != row[k - 1].delay:
            descend(queue, space, tied, 0.0, 0.0, tolerance)
            break
