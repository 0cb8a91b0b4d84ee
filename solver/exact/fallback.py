"""Solving a core's equations: by iteration, and if that stalls by sparse LU, slow but sure."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from solver.errors import ConvergenceError
from solver.exact.core import Core, build_core
from solver.exact.linear import Generator
from solver.exact.policy import Policy
from solver.exact.size import can_factorise, size_with_core
from solver.jit import Indices

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

Factors: TypeAlias = "SuperLU[np.float64]"
_Answer = TypeVar("_Answer")

_STEPS = 5000  # ten restarts' worth, after which the iteration has stalled
_STEPS_ON_A_GRID = 120  # With two groups, LU costs about as much as this many.


def iterate_or_factorise(
    policy: Policy,
    columns: Indices,
    memory_limit_mb: int,
    iterate: Callable[[int], _Answer | None],
    from_factors: Callable[[Core, Factors], _Answer],
) -> _Answer:
    """`iterate` gets a budget of steps, and returns None if that was not enough.

    `from_factors` then gets the LU factors of A with its first column replaced by ones, which makes
    it regular. Solving with them gives the average cost, then the values of the other states.
    Solving the transpose for the first unit vector gives the stationary distribution.
    """
    states, groups = int(columns[-1]), policy.groups
    size = size_with_core(groups, len(policy.table) - 2, states).with_fallback()
    is_possible = can_factorise(groups, states)
    is_cheap = is_possible and len(groups.members) <= 2 and size.memory_mb <= memory_limit_mb
    answer = iterate(_STEPS_ON_A_GRID if is_cheap else _STEPS)
    if answer is not None:
        return answer
    if not is_possible:
        raise ConvergenceError(
            f"The iterative solver stalled, and {states:,} states are too many to solve directly."
        )
    size.check(memory_limit_mb)
    core = build_core(policy.space, policy.table, columns)
    return from_factors(core, _factorise(core.generator))


def _factorise(matrix: Generator) -> Factors:
    # SciPy takes a while to import, and most processes never come here.
    from scipy import sparse  # noqa: PLC0415
    from scipy.sparse.linalg import splu  # noqa: PLC0415

    states = len(matrix.exit_rate)
    singular = sparse.diags_array(matrix.exit_rate).tocsr()
    for start, target, rate in (matrix.up, matrix.down):
        entries = rate[: start[-1]], target[: start[-1]], start
        singular = singular - sparse.csr_array(entries, shape=(states, states))
    ones = sparse.csc_array(np.ones((states, 1)))
    try:
        return splu(sparse.hstack([ones, singular[:, 1:]], format="csc"))
    except RuntimeError as error:
        raise ConvergenceError(f"The equations are too ill-conditioned: {error}.") from error
