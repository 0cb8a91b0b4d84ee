"""`rule="delays"`, and what a lag does to delays."""

import random
from dataclasses import replace

import numpy as np
import pytest

from solver import (
    DispatchRule,
    InvalidInputError,
    QueueSystem,
    ServiceLevel,
    Targets,
    evaluate,
    optimize,
)
from solver.rule import with_lag
from tests.reference import DELAY_TARGETS, system_of, targets_of
from tests.solver import fleets

DESK = QueueSystem(20 / 3600, [1 / 180] * 2 + [1 / 600] * 3)


@pytest.mark.parametrize("case", DELAY_TARGETS)
def test_they_are_no_dearer_than_by_brute_force(case):
    best = optimize(system_of(case["request"]), targets_of(case["request"]), rule="delays")
    assert best.targets_met
    assert best.performance.average_cost <= 1.001 * case["average_cost"]


@pytest.mark.parametrize("rule", ["both", "delays"])
@pytest.mark.parametrize("rented", [False, True])
def test_a_lag_only_comes_off_delays_that_are_longer(rule, rented):
    rng, compared = np.random.default_rng(4), 0
    for system, binding in fleets.binding_targets(4, 30, rented=rented):
        for targets in (None, binding) if rule == "delays" or not binding.service_level else ():
            plain = optimize(system, targets, rule=rule)
            if not any(plain.delays):
                continue
            lag = rng.uniform(0, 0.99) * min(filter(None, plain.delays))
            late = optimize(system, targets, lag=lag, rule=rule)
            assert late.delays == [delay and delay - lag for delay in plain.delays]
            assert late.delay_targets_met == plain.delay_targets_met
            actual = with_lag(DispatchRule(None, late.delays, late.priority), lag)
            assert evaluate(system, actual).mean_wait == late.delay_performance.mean_wait
            compared += 1
    assert compared > 10


@pytest.mark.parametrize("rented", [False, True])
def test_a_lag_longer_than_some_delays_lengthens_no_other(rented):
    for system, targets in fleets.binding_targets(7, 30, rented=rented):
        plain = optimize(system, targets, rule="delays")
        shortest = min(filter(None, plain.delays), default=0)
        for lag in (0.995 * shortest, 1.3 * shortest, 3 * shortest):
            late = optimize(system, targets, lag=lag, rule="delays")
            assert late.targets_met == plain.targets_met
            if late.priority != plain.priority:  # A delay too short to enter can favour another.
                assert lag > shortest
                continue
            for before, after in zip(plain.delays, late.delays, strict=True):
                assert before is None or after <= before


def test_the_tutorials_desk():
    assert [int(optimize(DESK, lag=lag).delays[-1]) for lag in (0, 1)] == [288, 287]
    with pytest.raises(InvalidInputError, match="delays"):
        optimize(DESK, rule="thresholds")


def test_the_nearest_rule_keeps_slow_servers_until_the_last_moment():
    desk = QueueSystem(3 / 60, [1 / 60] * 3 + [1 / 300] * 5)
    nearest = optimize(desk, Targets(service_level=ServiceLevel(20, 0.8)))
    assert not nearest.delay_targets_met
    assert nearest.delays[3:] == [20] * 5
    assert nearest.delay_performance.service_level == pytest.approx(0.7567, abs=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_asking_for_less_finds_no_more_than_the_nearest_rule_gives(seed):
    rng = random.Random(seed)
    rates = [1] * rng.randint(1, 6) + [1 / rng.uniform(2, 12)] * rng.randint(1, 8)
    patience, within = rng.choice([None, rng.uniform(1, 10)]), 10 ** rng.uniform(-1, 0.5)
    system = QueueSystem(rng.uniform(0.6, 0.95) * sum(rates), rates, patience=patience)

    def level(share):
        targets = Targets(service_level=ServiceLevel(within, share))
        return optimize(system, targets, rule="delays").service_level

    nearest = level(1)
    assert level(min(nearest + 0.002, 1)) <= nearest + 1e-3
    assert nearest - 0.002 <= level(nearest - 0.002) <= nearest + 1e-3


def test_one_own_server_goes_before_a_cheaper_pool_if_that_is_the_cheapest_way_to_a_target():
    system = QueueSystem(
        0.82, [0.98, 0.98, 0.83], 1, [5.5, 5.5, 1.48], 1.43, 0.5, [0, 0, 3.53], [0, 0, 0.02], [2]
    )
    targets = Targets(service_level=ServiceLevel(0.27, 0.485))
    alone, both = optimize(system, targets, rule="delays"), optimize(system, targets)
    assert alone.targets_met
    assert alone.priority[0] == 0
    assert alone.performance.average_cost < 1.001 * both.delay_performance.average_cost


def test_a_server_that_costs_more_than_losing_the_job_is_not_brought_in_by_rounding():
    system, targets = list(fleets.binding_targets(7, 7, rented=False))[-1]
    assert system.operating_costs[2] / system.service_rates[2] > system.patience + 0.5
    for factor in np.linspace(0.99, 1.01, 20):
        nearby = replace(system, arrival_rate=factor * system.arrival_rate)
        assert optimize(nearby, targets, rule="delays").delays[2:4] == [None, None]
