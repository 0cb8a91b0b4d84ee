"""How kernels are compiled, and the array types that they pass around."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import cpu_target
from numpy.typing import NDArray

from solver.kernel_cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Unsigned, so that Numba emits no check for negative indices in the inner loops.
Indices = NDArray[np.uint32]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def reduction_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums may be reordered, which lets them vectorise."""
    return _compile(function, fastmath={"reassoc"})


def allocation_free_kernel(function: _Function) -> _Function:
    """A `kernel` that creates no array, and so need not count references to those it is given.

    Counting is slow beside a small kernel, so use this for any that is called often.
    """
    return _compile(function, _nrt=False)


def load_compiler() -> None:
    """Do now what the first kernel would, cached or not, so that forked processes need not."""
    cpu_target.target_context.refresh()


def _compile(function: _Function, **options: object) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(function)  # Numba has no public way to choose a cache.
    return cast(_Function, dispatcher)
