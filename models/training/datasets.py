"""Which fleets are trained on and which are tested on, labelled in parallel and kept on disk."""

import contextlib
import pickle
import zlib
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from models.training.labels import Example, by_optimiser, by_policy_iteration
from models.training.sampling import Sampler, distinct, grouped, paper
from solver import TooLargeError
from solver.exact import solve_size

SEED = 20211267
PAPER = "paper's ranges"
_SHARDS = 20


class Family(NamedTuple):
    """A seeded set of fleets, labelled by the optimiser unless it has a `limit_mb`.

    With one, policy iteration labels them, and none whose solve needs more is kept. Those over
    `thin_above_mb` are kept with a probability in inverse proportion to their size, so that a few
    large fleets do not use up the time of thousands of small ones.
    """

    sample: Sampler
    fleets: int
    limit_mb: int | None = None
    thin_above_mb: float = np.inf


# The paper's ranges are split 70 to 30 between training and test, as in the paper.
TRAINING = {
    PAPER: Family(paper, 70_000, 64),
    "2 to 8 distinct": Family(distinct(2, 8), 80_000, 64, thin_above_mb=1),
    "2 to 12 distinct, any order": Family(distinct(2, 12, ordered=False), 80_000, 64, 0.5),
    "3 to 12 in groups": Family(grouped(3, 12), 20_000, 64, thin_above_mb=1),
    "3 to 12 in groups, any order": Family(grouped(3, 12, ordered=False), 15_000, 64, 1),
    "2 to 12 distinct": Family(distinct(2, 12), 200_000),
    "13 to 40 distinct": Family(distinct(13, 40), 80_000),
    "41 to 200 distinct": Family(distinct(41, 200), 25_000),
    "201 to 1,000 distinct": Family(distinct(201, 1000), 6000),
    "13 to 100 in groups": Family(grouped(13, 100, most_groups=6), 30_000),
    "41 to 1,000 in groups": Family(grouped(41, 1000, most_groups=30), 6000),
    "13 to 40 distinct, any order": Family(distinct(13, 40, ordered=False), 20_000),
    "41 to 200 distinct, any order": Family(distinct(41, 200, ordered=False), 4000),
    "201 to 1,000 distinct, any order": Family(distinct(201, 1000, ordered=False), 600),
    "13 to 1,000 in groups, any order": Family(
        grouped(13, 1000, most_groups=12, ordered=False), 4000
    ),
}
TEST = {
    PAPER: Family(paper, 30_000, 64),
    "2 to 10 distinct": Family(distinct(2, 10), 4000, 256),
    "2 to 10 distinct, any order": Family(distinct(2, 10, ordered=False), 2000, 256),
    "3 to 100 in groups": Family(grouped(3, 100), 600, 32),
    "3 to 100 in groups, any order": Family(grouped(3, 100, ordered=False), 200, 32),
    "15 to 40 distinct": Family(distinct(15, 40), 2000),
    "41 to 200 distinct": Family(distinct(41, 200), 1000),
    "201 to 1,000 distinct": Family(distinct(201, 1000), 400),
    "13 to 1,000 in groups": Family(grouped(13, 1000, most_groups=12), 400),
    "13 to 40 distinct, any order": Family(distinct(13, 40, ordered=False), 1000),
    "41 to 200 distinct, any order": Family(distinct(41, 200, ordered=False), 400),
    "201 to 1,000 distinct, any order": Family(distinct(201, 1000, ordered=False), 120),
    "13 to 1,000 in groups, any order": Family(
        grouped(13, 1000, most_groups=12, ordered=False), 200
    ),
}
# Each split has seeds of its own. Validation is for choosing the model, and test for the card.
SPLITS = {
    "training": TRAINING,
    "validation": {name: f._replace(fleets=f.fleets // 2) for name, f in TEST.items()},
    "test": TEST,
}


class Store(NamedTuple):
    """Labels a share `scale` of each family on demand. Shards already in `folder` are reused."""

    folder: Path
    pool: Executor
    scale: float

    def shards(self, split: str, name: str) -> list[Path]:
        """The files that hold a family."""
        self.folder.mkdir(parents=True, exist_ok=True)
        fleets = max(1, round(SPLITS[split][name].fleets * self.scale / _SHARDS))
        write = partial(_write_shard, split, name, fleets, self.folder)
        return list(tqdm(self.pool.map(write, range(_SHARDS)), f"Labelling {name}", _SHARDS))

    def load(self, split: str, name: str) -> list[Example]:
        return [example for shard in self.shards(split, name) for example in read_shard(shard)]


def read_shard(path: Path) -> list[Example]:
    examples: list[Example] = pickle.loads(path.read_bytes())
    return examples


def _write_shard(split: str, name: str, fleets: int, folder: Path, shard: int) -> Path:
    family, key = SPLITS[split][name], zlib.crc32(f"{split}: {name}".encode())
    path = folder / f"{key:08x}-{fleets}-{shard}.pickle"
    if path.exists():
        return path
    rng = np.random.default_rng([SEED, key, shard])
    examples: list[Example] = []
    while len(examples) < fleets:
        system = family.sample(rng)
        if family.limit_mb is None:
            examples.append(by_optimiser(system))
        elif rng.random() * solve_size(system).memory_mb <= family.thin_above_mb:
            with contextlib.suppress(TooLargeError):
                examples.append(by_policy_iteration(system, family.limit_mb))
    unfinished = path.with_suffix(".partial")
    unfinished.write_bytes(pickle.dumps(examples))
    return unfinished.rename(path)
