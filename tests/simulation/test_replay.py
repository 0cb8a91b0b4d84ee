import bisect
import json
import math
from pathlib import Path

import numpy as np
import pytest

from solver import DispatchRule, Fleet, InvalidInputError, QueueSystem, ThresholdRule
from solver.simulation import (
    GAVE_UP,
    NEVER_STARTED,
    RandomIdle,
    Schedule,
    Shifts,
    Trace,
    replay,
    simulate,
)
from tests.simulation.plain import follow

CASES = json.loads((Path(__file__).parents[1] / "data" / "simulate.json").read_text())
FIGURES = ["cost_per_job", "mean_wait", "abandonment", "jobs_served", "service_level"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_traces(case):
    request = case["request"]
    fleet = Fleet(
        [server["service_rate"] for server in request["servers"]],
        request["holding_cost"],
        [server["operating_cost"] for server in request["servers"]],
        abandonment_cost=request["abandonment_cost"],
    )
    rule = DispatchRule(request.get("thresholds"), request.get("delays"))
    shuffle = np.random.default_rng(0).permutation(len(request["trace"]["arrival"]))
    trace = Trace(**{name: np.array(column)[shuffle] for name, column in request["trace"].items()})
    performance = simulate(fleet, rule, trace, within=request["within"]).performance
    for name in FIGURES:
        assert getattr(performance, name) == pytest.approx(case[name], abs=1e-12)
    assert replay(fleet, rule, trace).cost.mean() == pytest.approx(case["cost_per_job"], abs=1e-12)


def random_rule(random, servers):
    def sometimes(values):
        chance = random.choice([0, 0.8, 1])
        return [value if random.random() < chance else None for value in values.tolist()]

    thresholds, delays = random.integers(1, 5, servers), random.integers(0, 8, servers) / 2
    return DispatchRule(sometimes(thresholds), sometimes(delays), random.permutation(servers))


@pytest.mark.parametrize("seed", range(120))
def test_agrees_with_a_plain_loop_through_ties_shifts_and_changes_of_rule(seed):
    random = np.random.default_rng(seed)
    servers, jobs = (70, 300) if seed % 20 == 0 else (int(random.integers(1, 7)), 60)
    rates = random.choice([0.5, 1, 2], servers).tolist()
    arrival, work = random.integers(0, 40, jobs), random.integers(0, servers + 2, jobs)
    patience = random.choice([0, 1, 2.5, 6, math.inf] if seed % 2 else [math.inf], jobs)
    begins = random.integers(-5, 40, seed % 3 * servers)
    shifts = (
        random.integers(0, servers, len(begins)),
        begins,
        begins + random.choice(20, len(begins)),
    )
    rules = [random_rule(random, servers) for _ in range(3)]
    starts = np.sort(random.choice(40, seed % 5 + 1, replace=False))
    choices = random.integers(0, 3, len(starts))

    def rule_at(time):
        return rules[choices[max(bisect.bisect(starts, time) - 1, 0)]]

    rows = list(zip(*shifts, strict=True))
    expected = follow(rates, rule_at, starts[1:], arrival, work, patience, rows)
    trace = Trace(arrival, work, patience if seed % 2 else None, Shifts(*shifts))
    records = replay(Fleet(rates), Schedule(rules, starts, choices), trace)
    assert list(zip(records.server, records.wait, strict=True)) == expected


def test_ten_thousand_servers_are_taken_in_order_of_priority():
    priority = np.random.default_rng(0).permutation(10_000).tolist()
    trace = Trace([0] * 10_000 + [1], [5] * 9000 + [0.5] + [5] * 1000)
    records = replay(Fleet([1] * 10_000), ThresholdRule([1] * 10_000, priority), trace)
    assert records.server.tolist() == [*priority, priority[9000]]


def test_jobs_that_can_never_start_are_counted():
    trace = Trace([0, 1, 2, 3], [1, 1, 1, 1], [math.inf, math.inf, math.inf, 4])
    records = replay(Fleet([1]), DispatchRule([3]), trace)
    assert records.server.tolist() == [0, 0, NEVER_STARTED, GAVE_UP]
    assert records.wait.tolist() == [2, 2, 5, 4]
    figures = simulate(Fleet([1]), DispatchRule([3]), trace, within=100).performance
    assert (figures.jobs_served, figures.jobs_abandoned, figures.jobs_never_started) == ([2], 1, 1)
    assert figures.service_level == 0.5


def test_a_delay_equal_to_within_is_in_time_whatever_the_rounding():
    trace = Trace(1.7e9 + np.arange(1000) * 1.1, np.full(1000, 0.1))
    result = simulate(Fleet([1]), DispatchRule(delays=[0.3]), trace, within=0.3)
    assert result.performance.service_level == 1


def test_a_random_idle_server_is_any_of_those_on_duty():
    jobs, servers = 26_000, 131
    trace = Trace(np.arange(jobs), np.full(jobs, 0.5), shifts=Shifts([64], [-2], [-1]))
    counts = np.bincount(replay(Fleet([1] * servers), RandomIdle(), trace).server)
    assert counts[64] == 0
    assert np.delete(counts, 64) == pytest.approx(np.full(servers - 1, 200), abs=55)


def test_the_fleets_patience_is_drawn_for_a_trace_that_has_none():
    trace = Trace(np.arange(20_000), np.ones(20_000))
    records = replay(QueueSystem(1, [1], patience=3), DispatchRule([None]), trace)
    assert (records.server == GAVE_UP).all()
    assert (records.wait.mean(), records.wait.std()) == pytest.approx((3, 3), rel=0.03)


def test_a_rule_that_is_dearer_than_a_free_baseline_has_a_negative_saving():
    trace = Trace(2 * np.arange(50), np.ones(50))
    result = simulate(Fleet([1], operating_costs=[0]), DispatchRule(delays=[0.25]), trace)
    assert (result.baseline.average_cost, result.saving) == (0, pytest.approx(-0.125))
    assert result.intervals["saving"] == pytest.approx((-0.125, -0.125))


def test_a_traces_percentiles_are_exact():
    result = simulate(Fleet([1]), DispatchRule([1]), Trace(np.zeros(100), np.full(100, 1.001)))
    assert result.performance.wait_percentiles == pytest.approx(np.array([49, 89, 94, 98]) * 1.001)
    assert result.performance.utilization == pytest.approx([1])


@pytest.mark.parametrize(
    ("columns", "field", "index"),
    [
        (([], []), "arrival", None),
        (([0, math.nan], [1, 1]), "arrival", 1),
        (([0, 1], [1]), "work", None),
        (([0, 1], [1, -1]), "work", 1),
        (([0, 1], [math.inf, 1]), "work", 0),
        (([0, 1], ["a", 1]), "work", None),
        (([0, 1], [1, 1], [1, math.nan]), "patience", 1),
        (([0], [1], None, Shifts([0, 1], [0, 0], [1, 1])), "shifts.server", 1),
        (([0], [1], None, Shifts([0], [2], [1])), "shifts.end", 0),
    ],
)
def test_a_bad_trace_names_the_entry(columns, field, index):
    with pytest.raises(InvalidInputError) as caught:
        replay(Fleet([1]), DispatchRule([1]), Trace(*columns))
    assert (caught.value.field, caught.value.index) == (field, index)


@pytest.mark.parametrize(
    ("rule", "field"),
    [
        (DispatchRule(), "thresholds"),
        (DispatchRule([1]), "thresholds"),
        (DispatchRule([1, 0]), "thresholds"),
        (DispatchRule(delays=[0]), "delays"),
        (DispatchRule(delays=[0, math.nan]), "delays"),
        (DispatchRule([1, 1], priority=[0, 2]), "priority"),
        (Schedule([DispatchRule([1, 1])], [0, 1], [0, 1]), "choices"),
        (Schedule([DispatchRule([1, 1])], [1, 0], [0, 0]), "starts"),
    ],
)
def test_a_bad_rule_is_refused(rule, field):
    with pytest.raises(InvalidInputError) as caught:
        replay(Fleet([1, 1]), rule, Trace([0], [1]))
    assert caught.value.field == field
