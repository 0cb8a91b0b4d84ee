"""The exact figures of a rule by time waited."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import (
    DispatchRule,
    InvalidInputError,
    QueueSystem,
    Traffic,
    evaluate,
    optimize,
    simulate,
)
from tests.reference import DELAY_FIGURES, system_of
from tests.solver import fleets, textbook

FIGURES = ["average_cost", "mean_wait", "share_waiting", "abandonment", "service_level"]


@pytest.mark.parametrize("case", DELAY_FIGURES)
def test_reference_figures(case):
    request = case["request"]
    rule = DispatchRule(None, request["delays"], request["priority"])
    figures = evaluate(system_of(request), rule, within=request["within"])
    for name, value in case["exact"].items():
        assert getattr(figures, name) == pytest.approx(value, rel=1e-8, abs=1e-13), name


@pytest.mark.parametrize("servers", [1, 30, 10_000])
@pytest.mark.parametrize(
    ("load", "patience"), [(0.5, None), (0.999, None), (0.99, 0.02), (1, 50), (2, 1)]
)
def test_never_waiting_is_erlang_c_or_a(servers, load, patience):
    system, within = QueueSystem(load * servers, [1] * servers, patience=patience), servers**-0.5
    figures = evaluate(system, DispatchRule([1] * servers), within=within)
    expected = textbook.erlang_in_time(load * servers, servers, within, patience)
    assert figures.service_level == pytest.approx(expected, abs=1e-9)


def test_percentiles_of_one_server():
    waits = evaluate(QueueSystem(0.4, [1]), DispatchRule(delays=[0])).wait_percentiles
    assert waits == pytest.approx([0, *(np.log(0.4 / np.array([0.1, 0.05, 0.01])) / 0.6)])


def test_the_simulators_intervals_cover_every_figure():
    rng, covered = np.random.default_rng(3), []
    for seed in range(60):
        system = fleets.teams(rng, 6, rented=seed % 2 == 1)
        system = replace(system, arrival_rate=min(system.arrival_rate, 0.8 * system.capacity))
        rule = DispatchRule(
            delays=np.sort(rng.choice([0, 0.1, 0.4, 2], len(system.service_rates))).tolist()
        )
        exact = evaluate(system, rule, within=0.4)
        run = simulate(system, rule, Traffic(150_000, seed), within=0.4).performance
        for name in FIGURES:
            low, high = run.intervals[name]
            covered += [low <= getattr(exact, name) <= high] * (high > low)
        assert run.utilization == pytest.approx(exact.utilization, abs=0.03, rel=0.05)
        assert run.wait_percentiles[1:3] == pytest.approx(
            exact.wait_percentiles[1:3], rel=0.15, abs=0.04
        )
    assert 0.92 < np.mean(covered) < 0.99


def test_a_pool_is_very_many_servers():
    pool = QueueSystem(5, [1, 1, 0.5], 1, [0, 0, 2], 3, 1, fees=[0, 0, 4], unlimited=[2])
    many = QueueSystem(5, [1, 1] + [0.5] * 60, 1, [0, 0] + [4] * 60, 3, 1)
    for field, (first, later) in {"delays": (0, 0.7), "thresholds": (1, 4)}.items():
        ours, theirs = (
            evaluate(system, DispatchRule(**{field: [first] * 2 + [later] * count}))
            for system, count in ((pool, 1), (many, 60))
        )
        assert ours.average_cost == pytest.approx(theirs.average_cost, rel=1e-9)
        assert ours.utilization[2] == pytest.approx(sum(theirs.utilization[2:]), rel=1e-9)


@given(fleets.extreme | fleets.impatient(fleets.extreme), st.data())
def test_any_delays_conserve_jobs(system, data):
    scales = st.just(0) | fleets.log_uniform(1e-6, 1e9)
    delays = sorted(data.draw(scales) / system.arrival_rate for _ in system.service_rates)
    figures = evaluate(system, DispatchRule(delays=delays), within=delays[len(delays) // 2])
    served = np.dot(figures.utilization, system.service_rates) / system.arrival_rate
    assert served + figures.abandonment == pytest.approx(1, abs=1e-6)
    assert 1 - figures.share_waiting - 1e-6 <= figures.service_level <= served + 1e-6
    assert list(figures.wait_percentiles) == sorted(figures.wait_percentiles)


@given(fleets.moderate | fleets.impatient())
def test_no_nearby_delays_are_cheaper(system):
    best = optimize(system)
    cost, step = best.delay_performance.average_cost, 0.2 / system.arrival_rate
    for place, sign in itertools.product(range(len(best.priority)), (-1, 1)):
        delays = list(best.delays)
        for k in best.priority[place:]:
            delays[k] = delays[k] if delays[k] is None else max(delays[k] + sign * step, 0)
        in_order = [delays[k] for k in best.priority if delays[k] is not None]
        if in_order == sorted(in_order):
            assert evaluate(
                system, DispatchRule(None, delays, best.priority)
            ).average_cost > cost * (1 - 1e-3)


@pytest.mark.parametrize(
    ("rule", "within", "field", "message"),
    [
        (DispatchRule(delays=[2, 1]), None, "delays", "never fall.*/simulate"),
        (DispatchRule([1, 2], [0, 1]), None, "delays", "both.*/simulate"),
        (DispatchRule([1, 2]), 1, "within", "/simulate"),
        (DispatchRule(delays=[0, None]), None, "delays", "unstable"),
        (DispatchRule(delays=[0, -1]), None, "delays", "out of range"),
        (DispatchRule(delays=[0, 1]), float("nan"), "within", "out of range"),
    ],
)
def test_what_has_no_exact_answer_is_refused(rule, within, field, message):
    with pytest.raises(InvalidInputError, match=message) as error:
        evaluate(QueueSystem(1.5, [1, 1]), rule, within=within)
    assert error.value.field == field
