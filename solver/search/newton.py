"""The best thresholds for servers in a given order: Newton steps, each checked against the cost."""

import numpy as np

from solver.fleet import MAX_THRESHOLD
from solver.jit import kernel
from solver.overflow.margins import find_break_evens
from solver.overflow.recursion import no_trail, sweep
from solver.overflow.row import Queue, Row, copy_row
from solver.overflow.transform import Grid

_ROUNDING = 1e-12  # of a cost
_WORTHWHILE = 1e-7  # Two steps that each save a smaller share of the cost end the search.
_MAX_SWEEPS = 60  # enough for doubling steps to cross the whole range of thresholds
_CRAWL = 0.7  # A step down that leaves this share of the way to go is too timid.
_TIE = 1e-7  # Where waiting and dispatching are equally good, dispatch.


@kernel
def settle(queue: Queue, grid: Grid, row: Row, trial: Row, budget: int) -> tuple[float, int]:
    """Move thresholds to their break-evens while that pays. Returns the cost and the steps.

    `trial` is scratch space. With no `budget` of steps, the row is only filled in.
    """
    copy_row(row, trial)
    trail = no_trail(0.0)
    cost, steps, reach, futile = np.inf, 0, 1.0, 0
    for _ in range(_MAX_SWEEPS):
        trial_cost, trial_steps = sweep(queue, grid, trial, trail)
        steps += trial_steps
        # Equal costs pass, so that servers too rarely used to show in them still find their
        # break-even.
        if trial_cost <= cost * (1 + _ROUNDING):
            futile += trial_cost >= cost * (1 - _WORTHWHILE)
            cost, reach = trial_cost, min(1.0, 2 * reach)
            find_break_evens(queue, trial)
            _set_strides(row, trial)
            copy_row(trial, row)
        else:
            reach /= 2
        if steps > budget or futile == 2 or not aim_at_break_evens(row, trial, reach, 0.0):
            break
    return cost, steps


@kernel
def _set_strides(old: Row, new: Row) -> None:
    """Far above its best, a threshold's break-even stays just below it. Lengthen such steps."""
    for k in range(len(new) - 1):
        moved = new[k].threshold - old[k].threshold
        was_over, is_over = (
            old[k].threshold - old[k].break_even,
            new[k].threshold - new[k].break_even,
        )
        crawls = moved < 0 and is_over > max(1.0, _CRAWL * was_over)
        new[k].stride = 2 * old[k].stride if crawls else 1.0


@kernel
def aim_at_break_evens(row: Row, trial: Row, reach: float, lift: float) -> bool:
    """Set `trial`'s thresholds this share of the way to `row`'s break-evens. True if any move.

    Each aim is raised by `lift` times the share of jobs that reach the server. Neighbours whose
    aims would fall are pooled at their weighted mean.
    """
    # The pools so far are a stack, with their aims and weights kept in `trial`.
    first, pools = np.empty(len(row), np.int64), 0
    for k in range(1, len(row) - 1):
        stage, middle = row[k], row[k].threshold - 0.5
        aim = middle + reach * stage.stride * (stage.break_even - middle) + lift * stage.overflow
        weight, first[pools] = stage.weight, k
        while pools and trial[pools - 1].break_even > aim:
            pools -= 1
            below = trial[pools]
            total = weight + below.weight
            aim = below.break_even + (aim - below.break_even) * (weight / total if total else 0.0)
            weight = total
        trial[pools].break_even, trial[pools].weight = aim, weight
        pools += 1

    moved = False
    for k in range(len(row) - 2, 0, -1):
        pools -= first[pools - 1] > k
        aim = np.ceil(trial[pools - 1].break_even - _TIE)
        highest = min(trial[k + 1].threshold, MAX_THRESHOLD)
        trial[k].threshold = min(aim, highest) if aim > 1 else 1.0
        moved |= trial[k].threshold != row[k].threshold
    return moved
