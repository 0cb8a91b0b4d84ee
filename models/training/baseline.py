"""The network of the paper's section 4, as a baseline.

Its six layers are linear, ReLU, three more linear, and softmax, with a width of 30. It takes the 12
raw parameters of a five-server fleet, and each threshold is a class. We train one per threshold.
"""

import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
import optax
from tqdm import trange

from models.training.fitting import Layer
from models.training.labels import Example
from solver import QueueSystem
from solver.rule import FullRule

STEPS = 30_000
_WIDTH, _BATCH = 30, 256
_SERVERS = 5


class PaperNetwork:
    """Four classifiers, for the second to the fifth threshold."""

    def __init__(self, examples: Sequence[Example], rng: np.random.Generator, steps: int) -> None:
        inputs = _parameters([example.system for example in examples])
        self._mean, self._deviation = inputs.mean(axis=0), inputs.std(axis=0)
        inputs = (inputs - self._mean) / self._deviation
        thresholds = np.array([example.rule.thresholds for example in examples])
        self._classifiers = [
            _fit(inputs, jnp.array(thresholds[:, k] - 1), rng, steps) for k in range(1, _SERVERS)
        ]

    def predict_many(self, systems: Sequence[QueueSystem]) -> list[FullRule]:
        inputs = (_parameters(systems) - self._mean) / self._deviation
        classes = [_logits(layers, inputs).argmax(axis=1) for layers in self._classifiers]
        rows = (np.array(classes).T + 1).tolist()
        return [FullRule([1, *row], list(range(_SERVERS))) for row in rows]


def _parameters(systems: Sequence[QueueSystem]) -> jax.Array:
    rows = [(s.arrival_rate, *s.service_rates, s.holding_cost, *s.operating_costs) for s in systems]
    return jnp.array(np.array(rows))


def _logits(layers: list[Layer], inputs: jax.Array) -> jax.Array:
    (weights, bias), *rest = layers
    hidden = jax.nn.relu(inputs @ weights + bias)
    for weights, bias in rest:
        hidden = hidden @ weights + bias
    return hidden


def _fit(
    inputs: jax.Array, classes: jax.Array, rng: np.random.Generator, steps: int
) -> list[Layer]:
    widths = [inputs.shape[1], _WIDTH, _WIDTH, _WIDTH, int(classes.max()) + 1]
    layers = [
        (jnp.array(rng.normal(0, into**-0.5, (into, out))), jnp.zeros(out))
        for into, out in itertools.pairwise(widths)
    ]
    optimiser = optax.adam(optax.cosine_decay_schedule(3e-3, steps))

    def loss(layers: list[Layer], batch: jax.Array) -> jax.Array:
        log_chances = jax.nn.log_softmax(_logits(layers, inputs[batch]))
        return -log_chances[jnp.arange(_BATCH), classes[batch]].mean()

    def step(
        layers: list[Layer], state: optax.OptState, batch: jax.Array
    ) -> tuple[list[Layer], optax.OptState]:
        updates, state = optimiser.update(jax.grad(loss)(layers, batch), state)
        return optax.apply_updates(layers, updates), state

    compiled_step, state = jax.jit(step), optimiser.init(layers)
    for _ in trange(steps, desc="Training the paper's network"):
        layers, state = compiled_step(layers, state, rng.integers(len(inputs), size=_BATCH))
    return layers
