"""Which server to try first, when the faster ones are dearer.

Take a point in the row where one more job costs Δ. A server placed there saves Δ - R on each job
that it finishes before the next one comes, which it does with probability 1 - φ(μ). Of two
neighbours, the one with the larger product should come first. Early in a busy row that favours the
fast, and late in it the cheap. With a(μ) taken as proportional to μ, one sweep prices every server
at every point, and a sort does the rest.

Δ assumes that later servers are idle. Often they are not, and then a job costs more. How much more
is only estimated, so the search tries several degrees of `crowding` and lets the cost decide.
"""

import numpy as np

from solver.jit import allocation_free_kernel, kernel
from solver.overflow.row import Row, movable, swap

_SHRINK = 1.3  # the usual factor between a comb sort's gaps
_LAST_PASSES = 3  # at a gap of 1. A changing comparison may never settle, so they are counted.
_TIE = 1e-9  # Identical servers must not change places over rounding.


@kernel
def sort_by_worth(arrival_rate: float, row: Row, trial: Row, crowding: float) -> bool:
    """Reorder `trial`, a copy of `row`, by what `row` says of each point. True if any moved."""
    servers = movable(row)
    margins, surcharge = np.empty(servers), 0.0
    for k in range(servers - 1, -1, -1):
        stage, run = row[k], row[k + 1]
        if run.last < run.before:
            surcharge *= run.last / run.before
        margins[k] = stage.margin + surcharge
        passing = 1 / (1 + stage.odds)
        busy = arrival_rate * stage.overflow * (1 - passing) / stage.rate
        surcharge += crowding * busy * (1 - passing) * (margins[k] - stage.job_cost)
        surcharge *= passing

    # A comb sort, because it still makes sense when the comparison changes along the row.
    gap, last_passes, moved = servers, 0, False
    while last_passes < _LAST_PASSES:
        gap = max(1, int(gap / _SHRINK))
        last_passes += gap == 1
        for first in range(servers - gap):
            point = first + (gap - 1) // 2
            pace = row[point].rate / row[point].odds
            if advantage(trial, first, first + gap, margins[point], pace) > _TIE:
                swap(trial, first, first + gap)
    for k in range(servers):
        moved |= trial[k].rate != row[k].rate or trial[k].job_cost != row[k].job_cost
    return moved


@allocation_free_kernel
def advantage(row: Row, first: int, second: int, margin: float, pace: float) -> float:
    """From -1 to 1: how much more `second` is worth than `first`, where a(μ) = μ / pace."""
    one, other = row[first], row[second]
    worth, other_worth = margin - one.job_cost, margin - other.job_cost
    if worth > 0 and other_worth > 0:
        worth *= one.rate / (one.rate + pace)
        other_worth *= other.rate / (other.rate + pace)
    return float((other_worth - worth) / (abs(other_worth) + abs(worth)))
