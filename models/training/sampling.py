"""Random fleets, in families that together cover the training domain."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from models.domain import MAX_LOAD, MAX_SPEED_RATIO, MAX_THRESHOLD, MIN_LOAD
from solver import QueueSystem, heuristic
from solver.jit import Floats, Ints

Sampler = Callable[[Generator], QueueSystem]


def paper(rng: Generator) -> QueueSystem:
    """Formula (8) of the paper: five ordered servers. Half the fleets are in whole numbers."""
    whole = rng.random() < 0.5

    def draw(high: int, shape: tuple[int, ...]) -> Floats:
        if whole:
            return rng.integers(1, high + 1, shape).astype(np.float64)
        return rng.uniform(1, high, shape)

    while True:
        # Few draws are ordered, so make many at once.
        rates, costs = -np.sort(-draw(40, (32, 5))), draw(5, (32, 5))
        arrival_rates, holding_costs = draw(45, (32,)), draw(3, (32,))
        ordered = (np.diff(costs / rates) >= 0).all(axis=1)
        for row in np.flatnonzero(ordered & (arrival_rates < rates.sum(axis=1))):
            return QueueSystem(
                arrival_rates[row], rates[row].tolist(), holding_costs[row], costs[row].tolist()
            )


def distinct(fewest: int, most: int, *, ordered: bool = True) -> Sampler:
    return lambda rng: _fleet(rng, np.ones(_size(rng, fewest, most), np.int64), ordered)


def grouped(fewest: int, most: int, *, most_groups: int = 4, ordered: bool = True) -> Sampler:
    """Fleets of two or more groups of identical servers, `fewest` to `most` servers in all."""

    def sample(rng: Generator) -> QueueSystem:
        groups = _size(rng, 2, most_groups)
        servers = _size(rng, max(fewest, groups + 1), most)
        shares = rng.dirichlet(np.full(groups, 1.5))
        return _fleet(rng, 1 + rng.multinomial(servers - groups, shares), ordered)

    return sample


def _size(rng: Generator, fewest: int, most: int) -> int:
    """Evenly spread or, half the time, evenly in its logarithm."""
    if rng.random() < 0.5:
        return int(rng.integers(fewest, most + 1))
    return int(_log_uniform(rng, fewest, most + 1))


def _fleet(rng: Generator, counts: Ints, ordered: bool) -> QueueSystem:
    while True:
        rates = _rates(rng, len(counts))
        costs = _ordered_costs(rng, rates) if ordered else _unordered_costs(rng, rates)
        rates, costs = np.repeat(rates, counts), np.repeat(costs, counts)
        system = QueueSystem(
            _load(rng) * rates.sum(), rates.tolist(), _holding_cost(rng), costs.tolist()
        )
        if max(heuristic(system).thresholds) <= MAX_THRESHOLD:
            return system


def _rates(rng: Generator, kinds: int) -> Floats:
    """Descending, and spaced at random or, now and then, by a constant ratio."""
    ratio: float = MAX_SPEED_RATIO ** rng.random() ** 0.7
    if rng.random() < 0.1:
        return np.geomspace(ratio, 1, kinds)
    rates = ratio ** rng.random(kinds) if rng.random() < 0.8 else rng.uniform(1, ratio, kinds)
    if rng.random() < 0.5:
        rates[:2] = ratio, 1
    if rng.random() < 0.05:
        rates = rates.round(1)  # As on a roster, where some servers tie.
    return -np.sort(-rates)


def _ordered_costs(rng: Generator, rates: Floats) -> Floats:
    """Costs around 1 whose cost per job rises as the servers get slower."""
    style = rng.random()
    if style < 0.25:
        return np.ones_like(rates)
    if style < 0.28:
        return np.zeros_like(rates) if rng.random() < 0.5 else rates / rates.mean()
    if style < 0.7:
        noise = rng.lognormal(0, rng.uniform(0, 0.4), len(rates))
        costs_per_job = np.sort(rates ** -rng.uniform(0, 1.2) * noise)
    else:
        costs_per_job = np.sort(_log_uniform(rng, 1.5, 100) ** rng.random(len(rates)))
    costs: Floats = costs_per_job * rates
    return costs / float(costs.mean())


def _unordered_costs(rng: Generator, rates: Floats) -> Floats:
    """Costs around 1 that may grow faster than speed does, or owe nothing to it."""
    if rng.random() < 0.35:
        costs = rates * _log_uniform(rng, 1.1, 50) ** rng.random(len(rates))
    else:
        costs = rates ** rng.uniform(0, 1.5) * rng.lognormal(0, rng.uniform(0.1, 1), len(rates))
    return costs / float(costs.mean())


def _holding_cost(rng: Generator) -> float:
    return 1.0 if rng.random() < 0.2 else _log_uniform(rng, 0.01, 5)


def _load(rng: Generator) -> float:
    if rng.random() < 0.85:
        return rng.uniform(MIN_LOAD, 0.95)
    return 1 - _log_uniform(rng, 1 - MAX_LOAD, 0.05)


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
