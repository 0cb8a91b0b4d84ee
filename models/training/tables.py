"""Solved fleets, turned into the rows that the network is trained on."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from models.features import WIDTH, Rows, describe
from models.training.datasets import read_shard
from models.training.labels import Example, break_evens
from solver.jit import Floats
from solver.ordering import is_ordered, rank_servers

_ROWS_PER_FLEET = 24  # More of one fleet's servers would say the same thing again.
_PAIRS_PER_FLEET = 200
_SHARE_OF_ONES = 0.25  # Levels well below 1 are common, and mostly obvious.
_SURE_SPREAD = 0.1  # Rows with a narrower spread are thinned in proportion.


class Tables(NamedTuple):
    rows: Rows  # (N, WIDTH)
    targets: Rows  # (N, 3): spread, break-even less level, and 1 where the threshold is 1
    pairs: Rows  # (P, 2, WIDTH): two servers, the one that the optimum takes first on top
    key_gaps: Rows  # (P,)


def tabulate(shard: Path) -> Tables:
    """The rows for one shard of examples."""
    rng = np.random.default_rng(zlib.crc32(shard.name.encode()))
    examples = read_shard(shard)
    rows, targets = zip(*(_threshold_rows(example, rng) for example in examples), strict=True)
    pairs, key_gaps = zip(*(_order_pairs(example, rng) for example in examples), strict=True)
    columns = rows, targets, pairs, key_gaps
    return Tables(*(np.concatenate(column, dtype=np.float32) for column in columns))


def concatenate(parts: Iterable[Tables]) -> Tables:
    return Tables(*map(np.concatenate, zip(*parts, strict=True)))


def _threshold_rows(example: Example, rng: Generator) -> tuple[Rows, Floats]:
    """Rows are drawn by their features alone, so that thinning does not bias the targets."""
    features, points = describe([(example.system, example.rule.priority)]), break_evens(example)
    chance = np.minimum(features.spread / _SURE_SPREAD, 3)
    chance[features.level < 0.7] *= _SHARE_OF_ONES
    chance[0] = 0  # The first server's threshold is always 1.
    kept = rng.random(len(points)) * max(1, chance.sum() / _ROWS_PER_FLEET) < chance
    targets = np.array([features.spread, points - features.level, points <= 1]).T
    return features.rows[kept], targets[kept]


def _order_pairs(example: Example, rng: Generator) -> tuple[Rows, Floats]:
    """Pairs of unlike servers, mostly near each other in the best order."""
    system, ranked = example.system, rank_servers(example.system)
    if is_ordered(system, ranked):
        return np.empty((0, 2, WIDTH), np.float32), np.empty(0)
    features, kinds = describe([(system, ranked)]), system.kinds
    leader = {kinds[server]: place for place, server in reversed(list(enumerate(ranked)))}
    best = np.array(list(dict.fromkeys(leader[kinds[server]] for server in example.rule.priority)))
    first = rng.permutation(len(best) - 1)[:_PAIRS_PER_FLEET]
    distance = (len(best) / 3) ** rng.random(len(first))
    second = np.minimum(first + np.maximum(distance.astype(int), 1), len(best) - 1)
    first, second = best[first], best[second]
    pairs = features.rows[np.array([first, second]).T]
    return pairs, features.rank_key[second] - features.rank_key[first]
