"""The shipped ONNX file, on fleets solved here and now."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models import network as inference
from models.network import MODEL_FILE, ModelError, Network
from models.training import sampling
from solver import InvalidInputError, QueueSystem, evaluate, heuristic, solve
from solver.rule import in_use, is_rising
from solver.search import optimize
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
        (sampling.paper, 1000, 0.995),
        (sampling.distinct(2, 8), 600, 0.97),
        (sampling.distinct(2, 8, ordered=False), 600, 0.9),
        (sampling.grouped(3, 12), 200, 0.95),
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


@pytest.mark.parametrize(
    ("sampler", "count", "least_exact", "least_near", "most_extra"),
    [
        (sampling.distinct(15, 40), 200, 0.95, 0.995, 5e-5),
        (sampling.distinct(41, 200), 60, 0.85, 0.99, 5e-5),
        (sampling.distinct(201, 1000), 20, 0.85, 0.9, 5e-5),
        (sampling.grouped(13, 1000, most_groups=12), 30, 0.85, 0.9, 5e-5),
        (sampling.distinct(13, 200, ordered=False), 60, 0.7, 0.9, 5e-4),
    ],
    ids=["15 to 40", "41 to 200", "201 to 1000", "groups", "auto"],
)
def test_large_fleets_against_the_optimiser(
    network, sampler, count, least_exact, least_near, most_extra
):
    errors, extra = [], []
    for system in sample(sampler, count):
        prediction, best = network.predict(system), optimize(system)
        assert is_rising(in_use(system, prediction).thresholds)
        assert not prediction.outside_domain
        pairs = zip(prediction.thresholds, best.thresholds, strict=True)
        errors += [abs(ours - theirs) for ours, theirs in pairs if max(ours, theirs) > 1]
        extra.append(evaluate(system, prediction).average_cost / best.performance.average_cost - 1)
    assert np.mean(np.array(errors) == 0) >= least_exact
    assert np.mean(np.array(errors) <= 1) >= least_near
    assert np.mean(extra) <= most_extra


def test_many_fleets_get_the_answers_that_each_would_alone(network):
    systems = sample(sampling.distinct(2, 60, ordered=False), 40)
    assert list(network.predict_many(systems)) == [network.predict(system) for system in systems]


def test_it_refuses_patience(network):
    with pytest.raises(InvalidInputError, match="optimize"):
        network.predict(QueueSystem(1, [2, 1], patience=3))


def test_a_model_is_refused_if_its_columns_are_not_the_codes(monkeypatch):
    monkeypatch.setattr(inference, "COLUMNS", inference.COLUMNS[::-1])
    with pytest.raises(ModelError, match="other features"):
        Network()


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
    assert len(system.service_rates) <= 12 or is_rising(in_use(system, prediction).thresholds)
    assert sorted(prediction.priority) == list(range(len(system.service_rates)))
    assert prediction.thresholds[prediction.priority[0]] == 1
    assert 1 <= min(prediction.thresholds) <= max(prediction.thresholds) < 2**53


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (QueueSystem(500, [1] * 1001), "1,001 servers"),
        (QueueSystem(2.9999, [2, 1]), "load is 0.999967"),
        (QueueSystem(50, [101, 1]), "speed ratio is 101"),
        (QueueSystem(1, [3, 1], 1e-5, [1, 1]), "a threshold is 133,3"),
    ],
)
def test_it_says_why_a_fleet_is_outside_its_domain(network, system, reason):
    (given_reason,) = network.predict(system).outside_domain
    assert reason in given_reason


@pytest.mark.parametrize("load", [0.3, 0.7, 0.9, 0.999])
def test_the_best_servers_never_wait_in_a_large_fleet(network, load):
    system = QueueSystem(load * 2500, [4] * 500 + [1] * 500)
    assert network.predict(system).thresholds[:500] == [1] * 500


def test_the_papers_ranges_are_inside_its_domain(network):
    assert not any(network.predict(system).outside_domain for system in sample(sampling.paper, 500))


def test_the_file_is_small_and_the_card_describes_it(network):
    assert MODEL_FILE.stat().st_size < 2_000_000
    assert network.version in MODEL_FILE.with_name("MODEL_CARD.md").read_text()
