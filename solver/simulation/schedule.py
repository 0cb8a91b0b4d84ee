"""Ways of dispatching that only a replay can follow."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver.rule import Rule


@dataclass(frozen=True)
class Schedule:
    """A rule per period: `rules[choices[i]]` holds from `starts[i]`, and the first also before."""

    rules: Sequence[Rule]
    starts: Sequence[float]
    choices: Sequence[int]


@dataclass(frozen=True)
class RandomIdle:
    """Never wait, and take any idle server, each with the same chance."""

    seed: int = 0
