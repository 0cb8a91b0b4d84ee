"""The shipped ONNX file, on fleets solved here and now."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.network import MODEL_FILE, Network
from models.training import sampling
from solver import QueueSystem, evaluate, heuristic, solve
from tests.solver import fleets


@pytest.fixture(scope="module")
def network():
    return Network()


def sample(sampler, count):
    rng = np.random.default_rng(404)
    return [sampler(rng) for _ in range(count)]


@pytest.mark.parametrize(
    ("sampler", "count", "least_exact"),
    [
        (sampling.paper, 1000, 0.985),
        (sampling.distinct(2, 8), 600, 0.95),
        (sampling.distinct(2, 8, ordered=False), 600, 0.9),
        (sampling.grouped(3, 24), 200, 0.9),
    ],
    ids=["paper", "distinct", "auto", "groups"],
)
def test_accuracy(network, sampler, count, least_exact):
    systems = sample(sampler, count)
    predicted = np.concatenate([network.predict(system).thresholds for system in systems])
    exact = np.concatenate([solve(system).thresholds for system in systems])
    errors = np.abs(predicted - exact)[(predicted > 1) | (exact > 1)]
    assert np.mean(errors == 0) >= least_exact
    assert np.mean(errors <= 1) >= 0.995


def test_its_rules_cost_next_to_nothing_extra(network):
    extra = [
        evaluate(system, network.predict(system)).average_cost / solve(system).average_cost - 1
        for system in sample(sampling.paper, 300)
    ]
    assert np.mean(extra) < 1e-4


def test_it_puts_a_fast_server_first_in_heavy_traffic_though_it_is_dearer(network):
    system = QueueSystem(10.5, [1, 10], 1, [0.1, 1.2])
    assert heuristic(system).priority == [0, 1]
    assert network.predict(system).priority == solve(system).priority == [1, 0]


@given(
    fleets.moderate | fleets.whole_numbers | fleets.equal_costs_per_job,
    fleets.log_uniform(1e-9, 1e9),
    fleets.log_uniform(1e-9, 1e9),
)
def test_units_do_not_matter(network, system, time_unit, money_unit):
    rescaled = fleets.rescale(system, time_unit, money_unit)
    assert network.predict(rescaled) == network.predict(system)


@given(
    fleets.systems(
        fleets.log_uniform(1, 1e11),
        st.just(0) | fleets.log_uniform(1e-9, 10),
        fleets.extreme_loads,
        max_servers=60,
    )
)
def test_any_fleet_gets_a_usable_rule(network, system):
    prediction = network.predict(system)
    assert sorted(prediction.priority) == list(range(len(system.service_rates)))
    assert prediction.thresholds[prediction.priority[0]] == 1
    assert 1 <= min(prediction.thresholds) <= max(prediction.thresholds) < 2**53


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (QueueSystem(50, range(13, 0, -1)), "13 servers of 13 kinds"),
        (QueueSystem(50, [1] * 101), "101 servers"),
        (QueueSystem(2.9999, [2, 1]), "load is 0.999967"),
        (QueueSystem(50, [101, 1]), "speed ratio is 101"),
        (QueueSystem(1, [3, 1], 0.001, [1, 1]), "a threshold is 1,3"),
    ],
)
def test_it_says_why_a_fleet_is_outside_its_domain(network, system, reason):
    (given_reason,) = network.predict(system).outside_domain
    assert reason in given_reason


@pytest.mark.parametrize("load", [0.3, 0.7, 0.9, 0.999])
def test_the_best_servers_never_wait_even_far_outside_the_domain(network, load):
    system = QueueSystem(load * 2500, [4] * 500 + [1] * 500)
    assert network.predict(system).thresholds[:500] == [1] * 500


def test_the_papers_ranges_are_inside_its_domain(network):
    assert not any(network.predict(system).outside_domain for system in sample(sampling.paper, 500))


def test_the_file_is_small_and_the_card_describes_it(network):
    assert MODEL_FILE.stat().st_size < 2_000_000
    assert network.version in MODEL_FILE.with_name("MODEL_CARD.md").read_text()
