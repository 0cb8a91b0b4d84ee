"""The time between overflows, held as a(s) = 1 / φ(s) - 1 for its Laplace transform φ.

Before any slot a(s) = s / λ. Each further slot changes it, by sums and products of positive terms:

    a server of rate μ:                    a(s) ← a(s) / (1 + a(s)) · (1 + a(s + μ))
    a waiting place, vacated at rate D:    a(s) ← (s + D a(s) / (1 + a(s))) / λ

Only s from the slowest rate upwards is ever asked for. There log(a / s) is a smooth function of
log(s / (s + knee)), for a knee above all the rates, so a polynomial through Chebyshev nodes gives
a(s + μ). A sixteenth root stands in for both logarithms: it flattens as well, and it vectorises.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, allocation_free_kernel, kernel
from solver.overflow.row import Queue, Row
from solver.overflow.runs import MAX_STEPS, NEGLIGIBLE

_APART = 1e-150  # Keeps a shifted node off the node that it came from.
_BLOCK = 8  # The nodes come in whole vectors.
_LONG_RUN = 80  # Past this many places, repeated squaring beats a loop.
_STEPS_PER_SQUARING = 12  # what one costs, in places


class Grid(NamedTuple):
    """The nodes. Entry 0 is s = 0, where a is always 0: shifted by μ, it asks for a(μ)."""

    s: Floats
    x: Floats  # the same, flattened and stretched over [-2, 2]
    weights: Floats  # of Lagrange's formula
    knee: float
    stretch: float
    scratch: Floats  # four rows for `_interpolate`, and two for `recursion.sweep`
    digits: float


@kernel
def make_grid(queue: Queue, row: Row, digits: float) -> Grid:
    """Enough nodes for about this many correct digits, whatever the order and thresholds."""
    # A patience keeps a few dozen places busy, however slow the servers.
    slowest = knee = 2 * queue.arrival_rate + 32 * queue.impatience
    for k in range(len(row) - 1):
        slowest, knee = min(slowest, row[k].rate), knee + 2 * row[k].rate * row[k].count
    lowest = slowest / (slowest + knee)
    # As measured: each digit takes 1.1 nodes, and more the wider the range of rates.
    size = _BLOCK * math.ceil(digits * (1.1 - 0.27 * math.log(lowest)) / _BLOCK)
    stretch = 4 / (1 - _flatten(lowest))

    s, x, weights = np.zeros(size), np.zeros(size), np.ones(size)
    for i in range(1, size):
        x[i] = 2 * math.cos(math.pi * (i - 0.5) / (size - 1))
        share = _sharpen(1 + (x[i] - 2) / stretch)
        s[i] = knee * share / (1 - share)
    for j in range(1, size):
        for i in range(size):
            weights[i] *= 1.0 if i == j else x[i] - x[j]
    for i in range(size):
        weights[i] = 1 / weights[i]
    return Grid(s, x, weights, knee, stretch, np.empty((6, size)), digits)


@allocation_free_kernel
def add_server(grid: Grid, a: Floats, rate: float) -> float:
    """Update `a` in place. Returns a(μ): the odds that a job here ends before the next overflow."""
    _interpolate(grid, a, rate)
    s, total = grid.s, grid.scratch[2]
    for i in range(len(a)):
        a[i] *= (1 + _sharpen(total[i]) * (s[i] + rate)) / (1 + a[i])
    return _sharpen(total[0]) * rate


@allocation_free_kernel
def trace_server(grid: Grid, a: Floats, rate: float, effect: Floats, of_passing: float) -> None:
    """`add_server` backwards, given the `a` that it met.

    `effect` holds the derivatives of some cost by each log a after the server, and gets those by
    each log a before it. `of_passing` is the derivative of that cost by log φ.
    """
    _interpolate(grid, a, rate)
    s, x, scratch, size = grid.s, grid.x, grid.scratch, len(a)
    terms, shifted, total, product = scratch[0], scratch[1], scratch[2], scratch[3]
    effect[0] = -of_passing
    for i in range(size):
        further = _sharpen(total[i]) * (s[i] + rate)
        product[i] = effect[i] * further / (1 + further) * product[i] / total[i]
        effect[i] /= 1 + a[i]
    for i in range(size):
        for j in range(1, size):
            effect[j] += product[i] * terms[j] / (shifted[i] - x[j] + _APART)


@allocation_free_kernel
def _interpolate(grid: Grid, a: Floats, rate: float) -> None:
    """Fill the scratch rows. `total` gets the flattened a / s at each node, shifted by the rate."""
    s, x, weights, knee, stretch, scratch, _ = grid
    size = len(a)
    terms, shifted, total, product = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(size):
        terms[i] = weights[i] * _flatten(a[i] / s[i])
    for i in range(size):
        shifted[i] = 2 + stretch * (_flatten((s[i] + rate) / (s[i] + rate + knee)) - 1)
        total[i], product[i] = 0.0, 1.0
    # Lagrange's formula over a common denominator, which needs no division.
    for j in range(1, size):
        node, term = x[j], terms[j]
        for i in range(size):
            distance = shifted[i] - node + _APART
            total[i] = total[i] * distance + term * product[i]
            product[i] *= distance


@allocation_free_kernel
def add_places(s: Floats, a: Floats, queue: Queue, capacity: float, low: float, high: float) -> int:
    """Update `a` for waiting places `low + 1` to `high`. Returns the number of steps taken."""
    arrival_rate, _, impatience, _ = queue
    # The recursion forgets where it started, so only the end of a long run matters.
    steps, memory = 0, 1.0
    while steps < high - low and memory > NEGLIGIBLE:
        ratio = (capacity + (high - steps) * impatience) / arrival_rate
        memory *= min(ratio, 1 / ratio)
        steps += 1
        if steps > MAX_STEPS:
            return steps
        if steps == _LONG_RUN and impatience == 0:
            for i in range(1, len(a)):
                a[i] = _repeat(a[i], s[i] / arrival_rate, ratio, int(high - low))
            return int(_STEPS_PER_SQUARING * math.log2(high - low))

    mean_gap = 1 / arrival_rate
    for step in range(steps - 1, -1, -1):
        exit_rate = capacity + (high - step) * impatience
        for i in range(len(a)):
            a[i] = (s[i] + exit_rate * a[i] / (1 + a[i])) * mean_gap
    return steps


@kernel
def _repeat(a: float, s: float, exit_rate: float, times: int) -> float:
    """A waiting place is the Möbius map (p a + q) / (r a + t). Rates are in units of λ here."""
    p, q, r, t = s + exit_rate, s, 1.0, 1.0
    while times:
        if times & 1:
            a = (p * a + q) / (r * a + t)
        scale = 1 / (p + t)
        p, q, r, t = p * scale, q * scale, r * scale, t * scale
        p, t = p * p + q * r, t * t + q * r
        times >>= 1
    return a


@kernel
def _flatten(value: float) -> float:
    return math.sqrt(math.sqrt(math.sqrt(math.sqrt(value))))


@kernel
def _sharpen(value: float) -> float:
    return value**16
