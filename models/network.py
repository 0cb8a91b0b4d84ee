"""Inference with an ONNX file, by default the shipped one."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime

from models.columns import COLUMNS
from models.domain import reasons_outside
from models.features import RISING_ABOVE, Rows, describe
from solver import QueueSystem
from solver.jit import Floats, Ints, kernel
from solver.ordering import is_listed_in_order, is_ordered, rank_servers
from solver.rule import FullRule
from solver.system import check_papers_model

MODEL_FILE = Path(__file__).with_name("thresholds.onnx")
MAX_OUTPUT = 8.0  # Bounds sinh(y), in training too.
_ROWS_PER_CALL = 256  # Enough to spread the cost of a call, and few enough to stay in cache.
_BRING_BOTH = "Give the .onnx file that `python -m models.training` wrote, beside its .sha256."


class ModelError(Exception):
    """The model file is missing, damaged, or not made for this code."""


@dataclass(frozen=True)
class Prediction(FullRule):
    """A rule, and the reasons, if any, that the fleet is outside the training domain."""

    outside_domain: list[str]


def checksum_file(model_file: Path) -> Path:
    """ONNX has no checksum of its own, and damaged weights would load without complaint."""
    return model_file.with_suffix(".sha256")


class Network:
    """Safe to share between threads, but create it after any fork."""

    def __init__(self, model_file: Path | None = None) -> None:
        remedy = _BRING_BOTH if model_file else "Reinstall thresholdq."
        model_file = model_file or MODEL_FILE
        try:
            model, expected = model_file.read_bytes(), checksum_file(model_file).read_bytes()
        except OSError as error:
            raise ModelError(f"Cannot read the model: {error}. {remedy}") from error
        digest = hashlib.sha256(model).hexdigest()
        if digest.encode() != expected.strip():
            raise ModelError(f"The model file {model_file} is corrupt: wrong checksum. {remedy}")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
        if self._session.get_modelmeta().custom_metadata_map.get("columns") != " ".join(COLUMNS):
            raise ModelError(f"The model file {model_file} expects other features. {remedy}")
        self.version = digest[:12]

    def warm_up(self) -> None:
        """Load or compile the kernels, so that no prediction has to."""
        self.predict(QueueSystem(1, [2, 1]))

    def predict(self, system: QueueSystem) -> Prediction:
        """Estimate the thresholds, in time linear in the number of servers."""
        return self._predict_together([system])[0]

    def predict_many(self, systems: Iterable[QueueSystem]) -> Iterator[Prediction]:
        """The same answers, with many fleets to each call of the network."""
        waiting, servers = [], 0
        for system in systems:
            waiting.append(system)
            servers += len(system.service_rates)
            if servers >= _ROWS_PER_CALL:
                yield from self._predict_together(waiting)
                waiting, servers = [], 0
        if waiting:
            yield from self._predict_together(waiting)

    def _predict_together(self, systems: Sequence[QueueSystem]) -> list[Prediction]:
        for system in systems:
            check_papers_model(system)
        fleets = [(system, self._choose_priority(system)) for system in systems]
        rows, level, spread, _ = describe(fleets)
        estimates = iter(_round_up(level, spread, self._run(rows)).tolist())
        return [_assemble(system, priority, estimates) for system, priority in fleets]

    def _choose_priority(self, system: QueueSystem) -> list[int]:
        """By cost per job, unless a faster server is dearer. Then the network has a say."""
        if is_listed_in_order(system):
            return list(range(len(system.service_rates)))
        ranked = rank_servers(system)
        if is_ordered(system, ranked):
            return ranked
        features = describe([(system, ranked)])
        keys = (features.rank_key + self._run(features.rows)[:, 1]).tolist()
        kinds = system.kinds
        key_of: dict[object, float] = {}
        for server, key in zip(ranked, keys, strict=True):
            key_of.setdefault(kinds[server], key)  # Identical servers stay together.
        return sorted(ranked, key=lambda server: key_of[kinds[server]])

    def _run(self, rows: Rows) -> Rows:
        outputs: Rows = self._session.run(["outputs"], {"features": rows})[0]
        return outputs


def _assemble(system: QueueSystem, priority: list[int], estimates: Iterator[int]) -> Prediction:
    """Take one estimate per server, and hold them to what is known of a good rule."""
    rates, costs = system.service_rates, system.costs_per_job
    thresholds, fastest, cheapest = [1] * len(priority), max(rates), min(costs)
    for server, estimate in zip(priority, estimates, strict=False):
        # A job can only be worth holding back for a faster or a cheaper server.
        if rates[server] < fastest or costs[server] > cheapest:
            thresholds[server] = estimate
    thresholds[priority[0]] = 1
    if len(priority) > RISING_ABOVE:
        _remove_falls(system, priority, thresholds)
    return Prediction(thresholds, priority, reasons_outside(system, max(thresholds)))


def _remove_falls(system: QueueSystem, priority: list[int], thresholds: list[int]) -> None:
    """Among identical servers the first, and most used, decides. Otherwise the lower is safer."""
    rates, costs = system.service_rates, system.busy_costs
    neighbours = list(itertools.pairwise(priority))
    for earlier, later in neighbours:
        if rates[earlier] == rates[later] and costs[earlier] == costs[later]:
            thresholds[later] = max(thresholds[earlier], thresholds[later])
    for earlier, later in reversed(neighbours):
        if thresholds[earlier] > thresholds[later]:
            thresholds[earlier] = thresholds[later]


@kernel
def _round_up(level: Floats, spread: Floats, outputs: Rows) -> Ints:
    thresholds = np.empty(len(level), np.int64)
    for k in range(len(level)):
        correction = spread[k] * math.sinh(min(max(outputs[k, 0], -MAX_OUTPUT), MAX_OUTPUT))
        thresholds[k] = math.ceil(max(level[k] + correction, 1.0))
    return thresholds
