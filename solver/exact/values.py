"""Policy evaluation: the average cost g and the relative values v on a policy's core.

They solve, in every state x and with v = 0 in the empty system,

    cost(x) - g + Σ_y rate(x, y) (v(y) - v(x)) = 0.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from solver.errors import ConvergenceError
from solver.exact.core import Core, build_core
from solver.exact.fallback import Factors, iterate_or_factorise
from solver.exact.linear import MAX_RESTARTS, Generator, bicgstab, dot, factorise, precondition
from solver.exact.policy import Policy, Table
from solver.exact.space import Space
from solver.jit import Floats, Indices, kernel

_TOLERANCE = 1e-12  # a hundredth of what policy iteration takes for a tie
_ROUNDING = 4 * np.finfo(np.float64).eps  # the error of a difference of two values


class Values(NamedTuple):
    """The value of core state (q, d) is `by_slot[columns[d] + q]`."""

    columns: Indices
    by_slot: Floats
    average_cost: float
    residual: float  # the largest, as a cost per unit of time


NO_VALUES = Values(np.zeros(0, np.uint32), np.zeros(0), 0.0, 0.0)


def evaluate_policy(
    policy: Policy, columns: Indices, guess: Values, memory_limit_mb: int
) -> Values:
    """Solve the equations on the core laid out by `columns`, starting from `guess`."""

    def iterate(budget: int) -> Values | None:
        by_slot, average_cost, residual, converged = _iterate(
            policy.space, policy.table, columns, guess, budget
        )
        return Values(columns, by_slot, average_cost, residual) if converged else None

    refine = partial(_refine, policy.space)
    return iterate_or_factorise(policy, columns, memory_limit_mb, iterate, refine)


@kernel
def _iterate(
    space: Space, table: Table, columns: Indices, guess: Values, budget: int
) -> tuple[Floats, float, float, bool]:
    core = build_core(space, table, columns)
    matrix, states = core.generator, len(core.numbers)
    cost = _state_costs(space, core.config, core.waiting)
    values = _carry_over(guess.columns, guess.by_slot, columns, core.numbers)
    average_cost = guess.average_cost
    residual, allowed = np.empty(states), np.empty(states)

    # Adding ones · rowᵀ to the matrix makes row · x the correction to g. The row is scaled so that
    # the eigenvalue which this creates is near 1 after preconditioning, like the others.
    inverse_pivots = factorise(matrix)
    ones, row = np.ones(states), np.empty(states)
    precondition(matrix, inverse_pivots, ones, row, residual)
    row[:] = 1 / dot(ones, row)

    for restart in range(MAX_RESTARTS + 1):
        largest, converged = _residuals(matrix, cost, values, average_cost, residual, allowed)
        if converged or budget == 0 or restart == MAX_RESTARTS:
            break
        correction, budget = bicgstab(matrix, inverse_pivots, ones, row, residual, allowed, budget)
        average_cost += dot(row, correction)
        for state in range(states):
            values[state] += correction[state] - correction[0]

    for slot, number in enumerate(core.numbers):
        residual[slot] = values[number]
    return residual, average_cost, largest, converged


def _refine(space: Space, core: Core, factors: Factors) -> Values:
    cost = _state_costs(space, core.config, core.waiting)
    values, average_cost = np.zeros_like(cost), 0.0
    residual, allowed = cost.copy(), np.empty_like(cost)
    for _ in range(MAX_RESTARTS):
        correction = factors.solve(residual)
        average_cost += float(correction[0])
        values[1:] += correction[1:]
        largest, converged = _residuals(
            core.generator, cost, values, average_cost, residual, allowed
        )
        if converged:
            return Values(core.columns, values[core.numbers], average_cost, largest)
    raise ConvergenceError("The equations are too ill-conditioned to solve in double precision.")


@kernel
def _state_costs(space: Space, configs: Indices, waiting: Floats) -> Floats:
    cost = np.empty(len(configs))
    for state, config in enumerate(configs):
        cost[state] = waiting[state] + space.operating_cost[config]
    return cost


@kernel
def _carry_over(old_columns: Indices, old: Floats, columns: Indices, numbers: Indices) -> Floats:
    """Start from the last policy's values. A state new to the core copies the one below it."""
    values = np.zeros(len(numbers))
    for config in range(len(old_columns) - 1):
        for level in range(columns[config + 1] - columns[config]):
            old_slot = min(old_columns[config] + level, old_columns[config + 1] - 1)
            values[numbers[columns[config] + level]] = old[int(old_slot)]
    return values


@kernel
def _residuals(
    matrix: Generator,
    cost: Floats,
    values: Floats,
    average_cost: float,
    residual: Floats,
    allowed: Floats,
) -> tuple[float, bool]:
    """Fill `residual` and `allowed`; return the largest residual and whether all are allowed.

    Summing differences of values keeps this accurate when the values themselves are huge.
    """
    exit_rate, up, down = matrix
    largest, converged = 0.0, True
    for state, value in enumerate(values):
        total = cost[state] - average_cost
        for entry in range(up.start[state], up.start[state + 1]):
            total += up.rate[entry] * (values[up.target[entry]] - value)
        for entry in range(down.start[state], down.start[state + 1]):
            total += down.rate[entry] * (values[down.target[entry]] - value)
        residual[state] = total
        scale = cost[state] + abs(average_cost) + exit_rate[state]
        allowed[state] = _TOLERANCE * scale + _ROUNDING * exit_rate[state] * abs(value)
        largest = max(largest, abs(total))
        converged &= abs(total) <= allowed[state]
    return largest, converged
