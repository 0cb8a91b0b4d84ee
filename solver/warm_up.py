"""Compiling the kernels ahead of time."""

from collections.abc import Callable

from solver import exact, search, simulation

# Slowest first. They share few kernels, so they can be compiled side by side.
PARTS: dict[str, Callable[[], None]] = {
    "exact": exact.warm_up,
    "search": search.warm_up,
    "simulation": simulation.warm_up,
}


def warm_up() -> None:
    """Load every kernel, compiling those that are not in the cache on disk."""
    for part in PARTS.values():
        part()
