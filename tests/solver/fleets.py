"""Hypothesis strategies for systems."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from solver import (
    DispatchRule,
    QueueSystem,
    ServiceLevel,
    Targets,
    ThresholdRule,
    evaluate,
    optimize,
)
from solver.rule import fastest_idle_rule


def log_uniform(low, high):
    return st.integers(0, 10**6).map(lambda step: low * (high / low) ** (step / 10**6))


@st.composite
def systems(draw, rates, costs, loads, max_servers):
    """Fleets in any order. `costs` is a strategy, or a function from a rate to one."""
    service_rates = draw(st.lists(rates, min_size=1, max_size=max_servers))
    operating_costs = [draw(costs(rate) if callable(costs) else costs) for rate in service_rates]
    return QueueSystem(draw(loads) * math.fsum(service_rates), service_rates, 1, operating_costs)


moderate = systems(log_uniform(1, 12), log_uniform(0.2, 4), log_uniform(0.05, 0.8), 4)
whole_numbers = systems(st.integers(1, 6), st.integers(0, 4), st.sampled_from([0.25, 0.5]), 4)
free_servers = systems(log_uniform(1, 30), st.just(0), log_uniform(0.05, 0.8), 4)
equal_costs_per_job = systems(
    log_uniform(1, 30), lambda rate: st.just(0.3 * rate), log_uniform(0.05, 0.8), 4
)
extreme_loads = st.one_of(log_uniform(1e-6, 0.5), log_uniform(1e-6, 0.5).map(lambda gap: 1 - gap))
extreme = systems(log_uniform(1, 1e4), st.just(0) | log_uniform(0.01, 3), extreme_loads, 4)


@st.composite
def impatient(draw, patient=moderate):
    """Up to twice overloaded, with from 0.1 to 30 arrivals per patience."""
    system = draw(patient)
    arrival_rate = system.capacity * draw(log_uniform(0.1, 2))
    return replace(
        system,
        arrival_rate=arrival_rate,
        patience=draw(log_uniform(0.1, 30)) / arrival_rate,
        abandonment_cost=draw(log_uniform(0.05, 5)),
    )


@st.composite
def rising_rules(draw, system, thresholds):
    """In any order. With a patience, the last servers may never be used."""
    servers = len(system.service_rates)
    priority = draw(st.permutations(range(servers)))
    used = servers if system.patience is None else servers - draw(st.integers(0, servers))
    by_server = dict(zip(priority, sorted(draw(thresholds) for _ in range(used)), strict=False))
    return ThresholdRule([by_server.get(k) for k in range(servers)], priority)


def rescale(system, time_unit, money_unit):
    return QueueSystem(
        system.arrival_rate * time_unit,
        [rate * time_unit for rate in system.service_rates],
        system.holding_cost * time_unit * money_unit,
        [cost * time_unit * money_unit for cost in system.operating_costs],
        system.patience and system.patience / time_unit,
        system.abandonment_cost * money_unit,
    )


def random_fleet(rng: np.random.Generator, servers: int, is_ordered: bool) -> QueueSystem:
    """Speeds within 2 to 100 times each other, costs per job within 2 to 30, loads up to 0.999."""
    rates = rng.choice([2, 5, 20, 100]) ** rng.random(servers)
    fees = rng.choice([2, 5, 30]) ** rng.random(servers) * 10 ** rng.uniform(-1.5, 0.7)
    fees /= np.median(rates)
    if is_ordered:
        rates = np.sort(rates)[::-1]
        fees = np.sort(fees) if rng.random() < 0.7 else 1 / rates
    load = rng.uniform(0.05, 0.95) if rng.random() < 0.85 else 1 - 10 ** rng.uniform(-3, -1.3)
    return QueueSystem(load * rates.sum(), rates.tolist(), 1, (fees * rates).tolist())


def teams(rng: np.random.Generator, most: int, *, rented: bool = False) -> QueueSystem:
    """Two or three teams of up to `most` each, at loads of 0.2 to 0.999. Half have a patience.

    If `rented`, the last is an unlimited pool with a fee, and perhaps a start-up time.
    """
    counts = np.exp(rng.uniform(0, math.log(most + 1), rng.integers(2, 4))).astype(int)
    counts[-1] = 1 if rented else counts[-1]
    rates = np.sort(rng.choice([1.5, 4, 20]) ** -rng.random(len(counts)))[::-1]
    costs = [np.ones(3), np.append(0, np.sort(rng.uniform(1, 9, 2))), rng.uniform(0, 6, 3)]
    load = rng.uniform(0.2, 0.95) if rng.random() < 0.75 else 1 - 10 ** rng.uniform(-3, -1.3)
    is_last = np.arange(counts.sum()) == counts.sum() - 1
    patience = 10 ** rng.uniform(-0.7, 1) if rng.random() < 0.5 else None
    return QueueSystem(
        load * float(rates @ counts),
        rates.repeat(counts).tolist(),
        1,
        costs[rng.integers(3)][: len(counts)].repeat(counts).tolist(),
        patience,
        rng.choice([0.5, 3, 15]) if patience else 0,
        (is_last * rng.uniform(0, 20)).tolist() if rented else (),
        (is_last * rng.choice([0, 0.02, 0.3])).tolist() if rented else (),
        np.flatnonzero(is_last & rented).tolist(),
    )


def binding_targets(
    seed: int, count: int, most: int = 30, *, rented: bool = False
) -> Iterator[tuple[QueueSystem, Targets]]:
    """Each target lies between what the cheapest rule gives and what never waiting does.

    Three in five are service levels. One in ten of those is just past never waiting, and so cannot
    be met.
    """
    rng = np.random.default_rng(seed)
    while count:
        system = teams(rng, most, rented=rented)
        best, kind, share = optimize(system), rng.integers(5), rng.uniform(0.02, 0.98)
        within = best.delay_performance.mean_wait * 10 ** rng.uniform(-1, 0.5)
        cheapest, promptest = (
            evaluate(system, rule, within=within)
            for rule in (DispatchRule(None, best.delays, best.priority), fastest_idle_rule(system))
        )
        if cheapest.mean_wait < 1.001 * promptest.mean_wait + 1e-4:
            continue
        share = 1.02 if kind > 1 and rng.random() < 0.1 else share
        wait, lost, level = (
            (1 - share) * getattr(cheapest, name) + share * getattr(promptest, name)
            for name in ("mean_wait", "abandonment", "service_level")
        )
        if kind > 1 and not 0 < level < 1:
            continue
        count -= 1
        if kind > 1:
            yield system, Targets(service_level=ServiceLevel(within, level))
        else:
            yield system, Targets(abandonment=lost) if kind and lost else Targets(mean_wait=wait)
