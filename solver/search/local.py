"""The cheapest rising rule that can be found at one price of waiting.

Guess the thresholds and settle them. Unless the order is fixed, sort the servers by their worth
while that pays. Break-evens and worths are only estimates, so then try the close calls. Every
change is kept only if the cost does not rise. Work is counted in steps, never in seconds, so the
answer does not depend on the speed of the machine.
"""

import numpy as np

from solver.jit import allocation_free_kernel, kernel
from solver.overflow.admission import guess_thresholds
from solver.overflow.row import Queue, Row, copy_row, movable, set_threshold, swap
from solver.overflow.transform import make_grid
from solver.search.newton import aim_at_break_evens, settle
from solver.search.order import advantage, sort_by_worth

_DIGITS = 5.0  # Similar rules have similar errors, so differences in cost are much finer than this.
# How busy later servers are taken to be, in the order tried: the likeliest first, then both ends.
_CROWDINGS = (0.7, 0.0, 0.35, 1.0)
# Break-evens come out too low for servers that many jobs reach, by up to a few places.
_LIFTS = (0.3, 0.6, 1.2, 2.4)

# Savings, as shares of the cost.
_WORTH_SORTING_AGAIN = 2e-5  # well under the mean gap to the optimum in any order
_WORTH_KEEPING = 1e-9  # above rounding

# Budgets, in steps. Each is enough for a dozen servers to finish, and bounds a large fleet's time.
_SETTLING = 10_000_000  # a tenth of a second
_SORTING, _SORTING_PER_SERVER = 30_000, 1600  # about 30 sweeps of any fleet
_CLOSE_THRESHOLDS, _CLOSE_ORDER = 25_000, 200_000  # a few laps of a small fleet

# Break-evens and worths are off by about this much, so anything nearer is a close call.
_CLOSE_BREAK_EVEN, _CLOSE_WORTH = 0.15, 0.4
_SEEN = 1e-6  # A server that less overflow reaches cannot save enough to be worth a try.


@kernel
def search(queue: Queue, row: Row, reorder: bool, thorough: bool) -> int:
    """Make `row` the best rule found for its servers. Returns the steps taken."""
    servers = len(row) - 1
    grid = make_grid(queue, row, _DIGITS)
    trial, scratch = np.empty(len(row), row.dtype), np.empty(len(row), row.dtype)
    steps = guess_thresholds(queue, row)
    cost, taken = settle(queue, grid, row, scratch, _SETTLING - steps)
    steps += taken

    limit, attempt = steps + _SORTING + _SORTING_PER_SERVER * servers, 0
    while reorder and attempt < len(_CROWDINGS) and steps < limit:
        copy_row(row, trial)
        trial_cost = cost
        if sort_by_worth(queue.arrival_rate, row, trial, _CROWDINGS[attempt]):
            trial_cost, taken = settle(queue, grid, trial, scratch, (limit - steps) // 3)
            steps += taken
        attempt += not trial_cost < cost * (1 - _WORTH_SORTING_AGAIN)
        if trial_cost < cost * (1 - _WORTH_KEEPING):
            cost = trial_cost
            copy_row(trial, row)

    # First the lifts. Then round and round the row, two moves a stage, until a lap brings nothing.
    limit = steps + (_CLOSE_ORDER if reorder else _CLOSE_THRESHOLDS)
    move, last_gain = -len(_LIFTS), -1
    while thorough and move <= last_gain + 2 * servers and (steps < limit or move < 0):
        swapping = move >= 0 and move % 2 == 1
        if move < 0:
            copy_row(row, trial)
            is_close = aim_at_break_evens(row, trial, 1.0, _LIFTS[move])
        elif swapping:
            is_close = reorder and _try_swap(row, trial, move // 2 % servers)
        else:
            is_close = _try_threshold(row, trial, move // 2 % servers)
        if is_close:
            trial_cost, taken = settle(queue, grid, trial, scratch, swapping * (limit - steps))
            steps += taken
            if trial_cost < cost * (1 - _WORTH_KEEPING):
                cost, last_gain = trial_cost, max(move, -1)
                copy_row(trial, row)
            elif move < 0:
                move = -1  # A higher lift is unlikely to do better.
        move += 1
    return steps


@allocation_free_kernel
def _try_threshold(row: Row, trial: Row, place: int) -> bool:
    """If the break-even here nearly asks for another threshold, give `trial` that one."""
    stage = row[place]
    below, above = stage.threshold - stage.break_even, stage.break_even - (stage.threshold - 1)
    rises = place > 0 and below < _CLOSE_BREAK_EVEN + np.sqrt(stage.overflow) / 2
    falls = stage.threshold > 1 and above < _CLOSE_BREAK_EVEN
    if stage.overflow < _SEEN or not (rises or falls):
        return False
    copy_row(row, trial)
    set_threshold(trial, place, stage.threshold + (1 if rises else -1))
    return True


@allocation_free_kernel
def _try_swap(row: Row, trial: Row, place: int) -> bool:
    """If the next server might do better here, make `trial` the row with the two exchanged."""
    stage, following = row[place], row[place + 1]
    is_better = stage.rate >= following.rate and stage.job_cost <= following.job_cost
    if is_better or stage.overflow < _SEEN or place + 1 >= movable(row):
        return False
    if advantage(row, place, place + 1, stage.margin, stage.rate / stage.odds) < -_CLOSE_WORTH:
        return False
    copy_row(row, trial)
    swap(trial, place, place + 1)
    return True
