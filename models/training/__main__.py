"""Label, train, export and evaluate: `python -m models.training`. Needs the `train` extra."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from tqdm import tqdm

from models.network import MODEL_FILE, Network
from models.training import baseline, card, datasets, fitting, tables
from models.training.export import export
from models.training.labels import by_optimiser
from models.training.scoring import Uncorrected, score
from solver import heuristic
from solver.rule import FullRule
from solver.warm_up import warm_up


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m models.training", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=Path("data"), help="where labels are kept between runs")
    add("--output", type=Path, default=Path("data/model"), help="where the model and its card go")
    add("--scale", type=float, default=1.0, help="a share of the data and steps, for a trial run")
    add("--workers", type=int, help="processes that label and score; by default one per core")
    add("--keep-model", action="store_true", help="evaluate the model in the output folder")
    add("--validate", action="store_true", help="print validation scores, and write no card")
    arguments = parser.parse_args()

    warm_up()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # There is one process for each core already.
    model_file = arguments.output / MODEL_FILE.name
    arguments.output.mkdir(parents=True, exist_ok=True)
    # Spawned, since forking is unsafe once JAX has started its threads.
    with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as pool:
        store = datasets.Store(arguments.data, pool, arguments.scale)
        if not arguments.keep_model:
            _train(store, model_file)
        if arguments.validate:
            print(card.score_tables(_score(store, "validation", model_file)))
        else:
            card.write_card(model_file, _score(store, "test", model_file), arguments.scale)


def _train(store: datasets.Store, model_file: Path) -> None:
    shards = [shard for name in datasets.TRAINING for shard in store.shards("training", name)]
    parts = tqdm(store.pool.map(tables.tabulate, shards), "Features", len(shards))
    rng, steps = np.random.default_rng(datasets.SEED), round(fitting.STEPS * store.scale)
    export(fitting.fit(tables.concatenate(parts), rng, steps), model_file)


def _score(store: datasets.Store, split: str, model_file: Path) -> card.Scores:
    network, uncorrected = Network(model_file), Uncorrected(model_file)
    paper_examples = store.load("training", datasets.PAPER)
    trained_on = {example.system for example in paper_examples}
    scores = {}
    for name, family in datasets.SPLITS[split].items():
        examples = [e for e in store.load(split, name) if e.system not in trained_on]
        systems = [example.system for example in examples]
        methods: dict[str, list[FullRule]] = {card.HEURISTIC: list(map(heuristic, systems))}
        if name == datasets.PAPER and split == "test":
            rng, steps = np.random.default_rng(datasets.SEED), round(baseline.STEPS * store.scale)
            paper_network = baseline.PaperNetwork(paper_examples, rng, steps)
            methods[card.PAPER_NETWORK] = paper_network.predict_many(systems)
        methods[card.UNCORRECTED] = list(uncorrected.predict_many(systems))
        methods[card.OURS] = list(network.predict_many(systems))
        if family.limit_mb is not None:
            methods[card.OPTIMISER] = [by_optimiser(system).rule for system in systems]
        scores[name] = score(examples, methods, store.pool)
    return scores


if __name__ == "__main__":
    main()
