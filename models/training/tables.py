"""Solved fleets, turned into the rows that the network is trained on."""

import itertools
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from models.features import WIDTH, Rows, describe
from models.training.datasets import read_shard
from solver import QueueSystem
from solver.ordering import is_ordered, rank_servers
from solver.system import server_kinds

_ROWS_PER_RUN = 4  # More of one group's servers would say the same thing again.
_SHARE_OF_ONES = 0.35  # Thresholds of 1 are common, and mostly obvious.


class Tables(NamedTuple):
    """Training rows for the two outputs."""

    rows: Rows  # (N, WIDTH)
    targets: Rows  # (N, 3): spread, break-even less level, and 1 where the threshold is 1
    pairs: Rows  # (P, 2, WIDTH): two servers, the one that the optimum takes first on top
    key_gaps: Rows  # (P,)


def tabulate(shard: Path) -> Tables:
    """The rows for one shard of examples."""
    rng = np.random.default_rng(zlib.crc32(shard.name.encode()))
    rows, targets, pairs, key_gaps = [], [], [], []
    for system, rule, break_evens, _ in read_shard(shard):
        features = describe([(system, rule.priority)])
        points = np.array(break_evens)[rule.priority]
        is_one = np.array(rule.thresholds)[rule.priority] == 1
        run_lengths = [len(run) for run in _runs(system, rule.priority) for _ in run]
        chance = (
            np.where(is_one, _SHARE_OF_ONES, 1)
            * _ROWS_PER_RUN
            / np.maximum(run_lengths, _ROWS_PER_RUN)
        )
        chance[0] = 0  # The first server's threshold is always 1.
        kept = rng.random(len(points)) < chance
        rows.append(features.rows[kept])
        targets.append(np.array([features.spread, points - features.level, is_one]).T[kept])

        ranked = rank_servers(system)
        if not is_ordered(system, ranked):
            features = describe([(system, ranked)])
            leaders = {run[0] for run in _runs(system, ranked)}
            places = [ranked.index(server) for server in rule.priority if server in leaders]
            for first, second in itertools.pairwise(places):
                pairs.append(features.rows[[first, second]])
                key_gaps.append(features.rank_key[second] - features.rank_key[first])
    return Tables(
        np.concatenate(rows),
        np.concatenate(targets, dtype=np.float32),
        np.array(pairs, np.float32).reshape(-1, 2, WIDTH),
        np.array(key_gaps, np.float32),
    )


def concatenate(parts: Iterable[Tables]) -> Tables:
    """Join the tables of several shards."""
    return Tables(*map(np.concatenate, zip(*parts, strict=True)))


def _runs(system: QueueSystem, order: list[int]) -> Iterator[list[int]]:
    kinds = server_kinds(system)
    return (list(run) for _, run in itertools.groupby(order, kinds.__getitem__))
