"""How well a method's rules match the best known, and what they cost."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from models.features import Rows
from models.network import Network
from models.training.labels import Example
from solver import evaluate
from solver.jit import Floats, Ints
from solver.rule import FullRule

_POOL_ABOVE_MB = 16
_MEMORY_LIMIT_MB = 8192


class Uncorrected(Network):
    """What the features give without the network: every correction is 0."""

    def _run(self, rows: Rows) -> Rows:
        return np.zeros((len(rows), 2), np.float32)


class Score(NamedTuple):
    """One method on one set of fleets."""

    predicted: Ints  # every threshold of every fleet
    exact: Ints
    extra_cost: Floats  # per fleet, as a share of the least cost known
    right_priority: float

    @property
    def errors(self) -> Ints:
        """Absolute errors, leaving out the thresholds where both answers are 1."""
        counted = (self.predicted > 1) | (self.exact > 1)
        errors: Ints = np.abs(self.predicted - self.exact)[counted]
        return errors


def score(
    examples: Sequence[Example], methods: Mapping[str, Sequence[FullRule]], pool: Executor
) -> dict[str, Score]:
    by_fleet = zip(*methods.values(), strict=True)
    costs = pool.map(_extra_costs, examples, by_fleet, chunksize=len(examples) // 200 + 1)
    extra_costs = np.array(list(tqdm(costs, "Scoring", len(examples))))
    exact = [example.rule for example in examples]
    return {
        method: Score(
            np.concatenate([rule.thresholds for rule in rules]),
            np.concatenate([rule.thresholds for rule in exact]),
            extra_costs[:, column],
            float(np.mean([a.priority == b.priority for a, b in zip(rules, exact, strict=True)])),
        )
        for column, (method, rules) in enumerate(methods.items())
    }


def _extra_costs(example: Example, rules: Sequence[FullRule]) -> list[float]:
    costs: dict[tuple[int, ...], float] = {}  # Methods often agree.
    keys = [(*rule.thresholds, *rule.priority) for rule in rules]
    for key, rule in dict(zip(keys, rules, strict=True)).items():
        costs[key] = evaluate(
            example.system, rule, memory_limit_mb=_MEMORY_LIMIT_MB, pool_above_mb=_POOL_ABOVE_MB
        ).average_cost
    # With free servers and a light load, the optimum can be zero but for rounding.
    scale = max(example.average_cost, 1e-9 * example.system.holding_cost)
    return [max(0.0, (costs[key] - example.average_cost) / scale) for key in keys]
