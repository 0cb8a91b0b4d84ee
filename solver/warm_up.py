"""Compiling the kernels ahead of time."""

from solver import exact, search, simulation

# Slowest first. They share few kernels, so they can be compiled side by side.
PARTS = (exact.warm_up, search.warm_up, simulation.warm_up)


def warm_up() -> None:
    """Load every kernel, compiling those that are not in the cache on disk."""
    for part in PARTS:
        part()
