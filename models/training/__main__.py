"""Label, train, export and evaluate: `python -m models.training`. Needs the `train` extra."""

import argparse
import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from models.features import WIDTH
from models.network import MODEL_FILE, Network
from models.training import baseline, card, datasets, fitting, tables
from models.training.export import export
from models.training.labels import Example
from models.training.scoring import score
from solver import ThresholdRule, heuristic
from solver.warm_up import warm_up


def main() -> None:
    """Run the pipeline."""
    parser = argparse.ArgumentParser(prog="python -m models.training", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=Path("data"), help="where labels are kept between runs")
    add("--output", type=Path, default=MODEL_FILE.parent, help="where the model and its card go")
    add("--scale", type=float, default=1.0, help="a share of the data and steps, for a trial run")
    add("--keep-model", action="store_true", help="evaluate the model in the output folder")
    arguments = parser.parse_args()

    warm_up()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # There is one process for each core already.
    # Spawned, since forking is unsafe once JAX has started its threads.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        _run(pool, arguments.data, arguments.output, arguments.scale, arguments.keep_model)


def _run(pool: Executor, data: Path, output: Path, scale: float, keep_model: bool) -> None:
    shards_of = partial(datasets.make_shards, folder=data, pool=pool, scale=scale)

    def load(name: str) -> list[Example]:
        return [example for shard in shards_of(name) for example in datasets.read_shard(shard)]

    model_file = output / MODEL_FILE.name
    output.mkdir(parents=True, exist_ok=True)
    if not keep_model:
        rng = np.random.default_rng(datasets.SEED)
        shards = [shard for name in datasets.TRAINING for shard in shards_of(name)]
        rows = tables.concatenate(tqdm(pool.map(tables.tabulate, shards), "Features", len(shards)))
        export(fitting.fit(rows, rng, round(fitting.STEPS * scale)), model_file)

    network, paper_examples = Network(model_file), load(datasets.PAPER_TRAINING)
    paper_network = baseline.PaperNetwork(
        paper_examples, np.random.default_rng(datasets.SEED), round(baseline.STEPS * scale)
    )
    trained_on = {example.system for example in paper_examples}
    scores = {}
    for name in datasets.TEST:
        examples = [example for example in load(name) if example.system not in trained_on]
        systems = [example.system for example in examples]
        methods: dict[str, list[ThresholdRule]] = {card.HEURISTIC: list(map(heuristic, systems))}
        if name == datasets.PAPER_TEST:
            methods[card.PAPER_NETWORK] = paper_network.predict_many(systems)
        methods[card.OURS] = list(network.predict_many(systems))
        methods[card.EXACT] = [example.rule for example in examples]
        scores[name] = score(examples, methods, pool)

    kilobytes = model_file.stat().st_size // 1000
    facts = {"version": network.version, "kilobytes": kilobytes, "features": WIDTH}
    card.write_card(output, scores, facts, scale)


if __name__ == "__main__":
    main()
