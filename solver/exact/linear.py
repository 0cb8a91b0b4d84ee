"""An iterative solver for the linear equations of a birth-death-like Markov chain.

The matrix is A = D - U - L: exit rates, less the rates up and down the numbering. Every event
changes the number of jobs by one, so the chain's graph has no triangles, and an incomplete LU
factorisation changes only the diagonal:

    A ≈ (P - U) P⁻¹ (P - L).

That preconditions BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13(2), 1992). A is singular,
so the system solved is (A + column · rowᵀ) x = b, for two vectors that the caller chooses.
"""

from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Indices, allocation_free_kernel, kernel, reduction_kernel

# The share of dropped fill that goes onto the diagonal. At 1 the factors would be exact for
# whatever depends only on the number of jobs, but erratic for the rest.
_RELAXATION = 0.85
# Keeps the pivots positive, and the inverse bounded, where the factorisation is exact.
_SHIFT = 1e-9
# Past this reduction the recurrences drift, and a restart from the true residual does better.
_REDUCTION = 1e-13
_MAX_STEPS = 500  # between restarts, for the same reason
MAX_RESTARTS = 20  # Each should gain several digits, so more would not help.


class Rows(NamedTuple):
    """Sparse rates. Those out of state i are entries `start[i]:start[i + 1]`."""

    start: Indices
    target: Indices
    rate: Floats


class Generator(NamedTuple):
    """The matrix A."""

    exit_rate: Floats
    up: Rows
    down: Rows


@kernel
def transpose(matrix: Generator) -> Generator:
    """The same rates, listed by the state that they lead to."""
    return Generator(matrix.exit_rate, _reverse(matrix.down), _reverse(matrix.up))


@kernel
def factorise(matrix: Generator) -> Floats:
    """The reciprocal pivots, 1 / P. They serve the transposed matrix too."""
    exit_rate, up, down = matrix
    inverse_pivots = np.empty(len(exit_rate))
    for state in range(len(exit_rate) - 1, -1, -1):
        pivot = exit_rate[state] * (1 + _SHIFT)
        for rise in range(up.start[state], up.start[state + 1]):
            above = up.target[rise]
            returning = 0.0
            for fall in range(down.start[above], down.start[above + 1]):
                returning += down.rate[fall] * (1.0 if down.target[fall] == state else _RELAXATION)
            pivot -= up.rate[rise] * returning * inverse_pivots[above]
        inverse_pivots[state] = 1 / pivot
    return inverse_pivots


@allocation_free_kernel
def precondition(
    matrix: Generator, inverse_pivots: Floats, b: Floats, x: Floats, inflow: Floats
) -> None:
    """Solve A x = b roughly. `inflow` receives L x, which saves the next product that work."""
    _, up, down = matrix
    for state in range(len(b) - 1, -1, -1):
        at = np.uint32(state)
        x[at] = (b[at] + row_times(up, at, x)) * inverse_pivots[at]
    for state in range(len(b)):
        at = np.uint32(state)
        inflow[at] = row_times(down, at, x)
        x[at] += inflow[at] * inverse_pivots[at]


@kernel
def bicgstab(
    matrix: Generator,
    inverse_pivots: Floats,
    column: Floats,
    row: Floats,
    residual: Floats,
    allowed: Floats,
    budget: int,
) -> tuple[Floats, int]:
    """Solve for the right-hand side `residual`, which is overwritten with what is left of it.

    Stops when that is within `allowed` in every state, or when a restart is due. The caller
    judges the result by its true residual. Also returns what is left of the `budget` of steps.
    """
    size = len(residual)
    solution, direction, shadow = np.zeros(size), residual.copy(), residual.copy()
    step, image, second_image = np.empty(size), np.empty(size), np.empty(size)

    rho = dot(shadow, residual)
    target = rho * _REDUCTION**2
    for _ in range(min(budget, _MAX_STEPS)):
        budget -= 1
        precondition(matrix, inverse_pivots, direction, step, image)
        _finish_product(matrix, step, column, dot(row, step), image)
        alpha = rho / dot(shadow, image)
        if not np.isfinite(alpha) or _advance(alpha, step, image, solution, residual, allowed):
            break
        precondition(matrix, inverse_pivots, residual, step, second_image)
        _finish_product(matrix, step, column, dot(row, step), second_image)
        omega = dot(second_image, residual) / dot(second_image, second_image)
        if not np.isfinite(omega):
            break
        if _advance(omega, step, second_image, solution, residual, allowed):
            break
        previous_rho, rho = rho, dot(shadow, residual)
        beta = rho / previous_rho * alpha / omega
        if not np.isfinite(beta) or dot(residual, residual) < target:
            break
        for i in range(size):
            direction[i] = residual[i] + beta * (direction[i] - omega * image[i])
    return solution, budget


@reduction_kernel
def dot(a: Floats, b: Floats) -> float:
    """Unlike BLAS, this starts no threads and has no call overhead to speak of."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _reverse(rows: Rows) -> Rows:
    states, entries = len(rows.start) - 1, rows.start[-1]
    start = np.zeros(states + 1, np.uint32)
    for entry in range(entries):
        start[rows.target[entry] + 1] += 1
    for state in range(states):
        start[state + 1] += start[state]
    source, rate, free = np.empty(entries, np.uint32), np.empty(entries), start.copy()
    for state in range(states):
        for entry in range(rows.start[state], rows.start[state + 1]):
            target = rows.target[entry]
            source[free[target]], rate[free[target]] = state, rows.rate[entry]
            free[target] += 1
    return Rows(start, source, rate)


@allocation_free_kernel
def row_times(rows: Rows, state: np.uint32, x: Floats) -> float:
    """One row of a sparse product."""
    total = 0.0
    for entry in range(rows.start[state], rows.start[state + np.uint32(1)]):
        total += rows.rate[entry] * x[rows.target[entry]]
    return total


@allocation_free_kernel
def _finish_product(
    matrix: Generator, x: Floats, column: Floats, weight: float, out: Floats
) -> None:
    """Turn `out` from L x into A x + weight · column."""
    for state in range(len(x)):
        at = np.uint32(state)
        inflow = out[at] + row_times(matrix.up, at, x)
        out[at] = matrix.exit_rate[at] * x[at] - inflow + weight * column[at]


@allocation_free_kernel
def _advance(
    length: float, step: Floats, image: Floats, solution: Floats, residual: Floats, allowed: Floats
) -> bool:
    """Take a step, and say whether the residual is now small enough."""
    too_large = 0
    for i in range(len(step)):
        solution[i] += length * step[i]
        residual[i] -= length * image[i]
        too_large += abs(residual[i]) > 0.5 * allowed[i]
    return too_large == 0
