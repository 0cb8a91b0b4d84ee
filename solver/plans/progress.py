"""Telling a caller how far a search has got."""

import itertools
from collections.abc import Callable

OnProgress = Callable[[float], None]


def part(report: OnProgress, start: float, end: float) -> OnProgress:
    """For a step that takes the whole from one share to another."""
    return lambda share: report(start + (end - start) * share)


def ticker(report: OnProgress, expected: float) -> Callable[[], None]:
    """To be called at each step. How many there will be is not known, so the share only nears 1."""
    steps = itertools.count(1)
    return lambda: report(1 - expected / (next(steps) + expected))
