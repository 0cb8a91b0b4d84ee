"""The long-run share of time that a chain spends in each state.

It balances the flow into every state with the flow out. Rare states get a tolerance to match their
own flow, since a mean wait or a slow server's utilisation can rest on them alone.
"""

import numpy as np

from solver.errors import ConvergenceError
from solver.exact.core import Core
from solver.exact.fallback import Factors, iterate_or_factorise
from solver.exact.linear import (
    MAX_RESTARTS,
    Generator,
    bicgstab,
    dot,
    factorise,
    precondition,
    row_times,
    transpose,
)
from solver.exact.policy import Policy
from solver.jit import Floats, kernel

_TOLERANCE = 1e-11  # of each state's flow, which leaves the figures good to nine digits
_NEGLIGIBLE = 1e-21  # as a share of the total flow


def stationary_distribution(policy: Policy, core: Core, memory_limit_mb: int) -> Floats:
    """One probability per state of the policy's core."""

    def iterate(budget: int) -> Floats | None:
        shares, converged = _iterate(core.generator, budget)
        # Balance fixes the shares only up to a factor, which a stiff chain can make negative.
        total = float(shares.sum())
        return shares / total if converged and total else None

    found = iterate_or_factorise(policy, core.columns, memory_limit_mb, iterate, _from_factors)
    shares: Floats = np.maximum(found, 0.0)
    return shares / float(shares.sum())


def _from_factors(core: Core, factors: Factors) -> Floats:
    empty_state = np.zeros_like(core.waiting)
    empty_state[0] = 1.0
    shares: Floats = factors.solve(empty_state, trans="T")  # type: ignore[call-overload]
    if not shares.min() > -_TOLERANCE:
        raise ConvergenceError("The equations are too ill-conditioned for double precision.")
    return shares


@kernel
def _iterate(matrix: Generator, budget: int) -> tuple[Floats, bool]:
    states = len(matrix.exit_rate)
    inverse_pivots, inflows = factorise(matrix), transpose(matrix)
    shares, residual, allowed = np.empty(states), np.zeros(states), np.empty(states)
    row = np.empty(states)

    # Spreading out from the empty state keeps every vector tiny wherever the answer is tiny.
    residual[0] = 1.0
    precondition(inflows, inverse_pivots, residual, shares, allowed)
    shares *= 1 / shares.sum()

    for _ in range(MAX_RESTARTS):
        if _imbalances(inflows, shares, residual, allowed):
            return shares, True
        if budget == 0:
            break
        # As in `solver.exact.values`, scale the rank-one term so that its eigenvalue is near 1.
        column = np.abs(shares)
        precondition(inflows, inverse_pivots, column, row, np.empty(states))
        row[:] = 1 / row.sum()
        correction, budget = bicgstab(
            inflows, inverse_pivots, column, row, residual, allowed, budget
        )
        for state in range(states):
            shares[state] += correction[state]
    return shares, False


@kernel
def _imbalances(inflows: Generator, shares: Floats, residual: Floats, allowed: Floats) -> bool:
    """Fill `residual` and `allowed`, and say whether every state is in balance."""
    exit_rate, from_above, from_below = inflows
    floor, balanced = _NEGLIGIBLE * abs(dot(exit_rate, shares)), True
    for state, share in enumerate(shares):
        outflow = exit_rate[state] * share
        total = row_times(from_above, np.uint32(state), shares) - outflow
        total += row_times(from_below, np.uint32(state), shares)
        residual[state], allowed[state] = total, _TOLERANCE * abs(outflow) + floor
        balanced &= abs(total) <= allowed[state]
    return balanced
