"""What /optimize says of its targets must be true, and its rules must be cheap."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from solver import DispatchRule, QueueSystem, ServiceLevel, Targets, evaluate, optimize
from solver.overflow.row import make_row
from solver.search.service_level import estimate
from tests.reference import DELAY_TARGETS, system_of, targets_of
from tests.solver import fleets, promises, textbook

DESK = QueueSystem(20 / 3600, [1 / 180] * 2 + [1 / 600] * 3)
TWO_TEAMS = QueueSystem(0.036667, [1 / 240] * 9 + [1 / 480] * 6)


def promise(system, within, share, **more):
    return optimize(system, Targets(service_level=ServiceLevel(within, share)), **more)


@cache
def answered(rented):
    """Simulating thresholds is slow, so the sweeps share their answers."""
    return [(*case, optimize(*case)) for case in fleets.binding_targets(1, 20, rented=rented)]


@pytest.mark.parametrize("rented", [False, True])
def test_no_claim_is_false_over_the_whole_range(rented):
    for system, targets, best in answered(rented):
        assert promises.faults(system, targets, best, 150_000) == []


@pytest.mark.parametrize("rented", [False, True])
def test_delays_alone_keep_their_claims_and_cost_what_they_do_beside_thresholds(rented):
    for system, targets, both in answered(rented):
        alone = optimize(system, targets, rule="delays")
        assert set(alone.thresholds) == {None}
        assert alone.performance == alone.delay_performance
        assert alone.targets_met == alone.delay_targets_met >= both.delay_targets_met
        rule, level = DispatchRule(None, alone.delays, alone.priority), targets.service_level
        exact = evaluate(system, rule, within=level.within if level else None)
        assert targets.are_met_by(exact) == alone.targets_met
        assert exact.average_cost == pytest.approx(alone.performance.average_cost)
        assert not (alone.targets_met and promises.is_refuted(system, rule, targets, 50_000))
        if both.delay_targets_met:
            assert alone.performance.average_cost < 1.01 * both.delay_performance.average_cost


@pytest.mark.slow
def test_more_servers_or_a_looser_target_are_never_dearer():
    for n, (system, targets, best) in enumerate(answered(False)):
        rises = promises.dearer_when_eased(system, targets, best, n)
        by_length, by_time = np.max(rises, axis=0)
        assert by_time < 1e-3
        # The margin for the noise of a simulation differs from rule to rule.
        assert by_length < (2e-2 if targets.service_level else 1e-3)


@pytest.mark.parametrize("slow", [1, 2, 40])
def test_no_more_servers_are_used_than_a_service_level_needs_if_losing_a_job_is_cheaper(slow):
    system = QueueSystem(0.67, [0.63] * 2 + [0.1] * slow, 1, [0] * 2 + [3] * slow, 4.4, 0.5)
    assert promise(system, 0.04, 0.77).thresholds == [1] * 3 + [None] * (slow - 1)


@pytest.mark.parametrize("patiences", [1, 3, 10, 100])
def test_a_promised_time_that_few_would_wait_for_is_a_limit_on_giving_up(patiences):
    system = QueueSystem(2.3, [0.225] * 5 + [0.1] * 14, 1, [4.6] * 5 + [4.9] * 14, 8.9, 0.5)
    best = promise(system, 8.9 * patiences, 0.9, rule="delays")
    alike = optimize(system, Targets(abandonment=0.1))
    assert best.delay_targets_met
    costs = best.delay_performance.average_cost, alike.delay_performance.average_cost
    assert costs[0] == pytest.approx(costs[1], rel=2e-3)


def test_servers_that_are_never_reached_change_nothing():
    answers = [
        optimize(QueueSystem(3, [1] * (4 + n), 1, [0] * 4 + [20] * n, 2), Targets(abandonment=0.02))
        for n in (30, 300, 9996)
    ]
    assert [best.performance.average_cost for best in answers] == pytest.approx(
        [8.5745] * 3, abs=1e-4
    )
    assert np.ptp([best.delay_performance.average_cost for best in answers]) < 1e-3


@pytest.mark.parametrize("case", DELAY_TARGETS)
def test_delays_are_no_dearer_than_by_brute_force_and_few(case):
    best = optimize(system_of(case["request"]), targets_of(case["request"]))
    assert best.delay_targets_met
    assert best.delay_performance.average_cost <= 1.001 * case["average_cost"]
    assert len(set(best.delays)) <= 4


@pytest.mark.parametrize(
    ("rate", "time", "servers", "within", "share", "truth"),
    [
        (9.9, 1, 10, 16, 0.9, 0.805425),
        (3000 / 1800, 240, 411, 20, 0.8, 0.810485),
        (14 / 3600, 577, 4, 60, 0.8, 0.800561),
    ],
)
def test_one_team_gets_what_an_erlang_calculator_gives(rate, time, servers, within, share, truth):
    best = promise(QueueSystem(rate, [1 / time] * servers), within, share)
    figures = best.service_level, best.baseline_service_level, best.delay_performance.service_level
    assert figures == pytest.approx([truth] * 3, abs=1e-6)
    assert best.targets_met == best.delay_targets_met == (truth >= share)


def test_a_delay_is_put_at_the_promised_time_less_the_lag():
    assert promise(TWO_TEAMS, 20, 0.8).delays == [0] * 9 + [20] * 6
    late = promise(TWO_TEAMS, 20, 0.8, lag=1)
    assert late.delays == [0] * 9 + [19] * 6
    assert late.delay_performance.service_level == pytest.approx(0.874277, abs=1e-6)


@pytest.mark.parametrize("lag", [5, 19.9, 20, 45, 500])
def test_figures_include_any_lag(lag):
    best = promise(TWO_TEAMS, 20, 0.85, lag=lag)
    actual = [delay and delay + lag for delay in best.delays]
    figures = evaluate(TWO_TEAMS, DispatchRule(None, actual, best.priority), within=20)
    assert figures == best.delay_performance
    assert figures.service_level >= 0.85
    rivals = (
        evaluate(TWO_TEAMS, DispatchRule(delays=[0] * n + [delay] * (15 - n)), within=20)
        for n, delay in itertools.product(range(9, 16), lag + np.geomspace(0.02 * lag, 900, 25))
    )
    assert figures.average_cost <= 1.001 * min(
        r.average_cost for r in rivals if r.service_level >= 0.85
    )


def test_all_three_targets_at_once():
    system = replace(TWO_TEAMS, patience=300)
    for targets in itertools.product(
        [5.5, 9], [0.02, 0.04], [ServiceLevel(20, 0.85), ServiceLevel(10, 0.88)]
    ):
        best = optimize(system, Targets(*targets))
        assert best.targets_met
        assert best.delay_targets_met
        assert promises.faults(system, Targets(*targets), best, 100_000) == []


def test_the_interval_of_thresholds_covers_the_chain_of_one_jobs_wait():
    rng, covered = np.random.default_rng(0), []
    for _ in range(16):
        rates, thresholds = rng.uniform(0.3, 2, 2), [1, int(rng.integers(2, 6))]
        patience = rng.uniform(0.5, 3) if rng.random() < 0.5 else None
        system = QueueSystem(
            rng.uniform(0.3, 1.3 if patience else 0.6) * rates.sum(), rates, patience=patience
        )
        within = rng.uniform(0.1, 2)
        truth = textbook.in_time_by_length(system, thresholds, within, 18)
        found = estimate(system, make_row(system, [0, 1], thresholds), within, 200_000)
        assert found.at_least <= truth == pytest.approx(found.value, abs=0.01)
        covered.append(found.interval.low <= truth <= found.interval.high)
    assert sum(covered) >= 14


@pytest.mark.parametrize("load", [0.99, 0.999, 0.9999])
@pytest.mark.parametrize("means", [0.5, 3])
def test_thresholds_are_measured_rightly_near_a_load_of_one(load, means):
    # With one threshold for all, each job just stands in for one that comes so many arrivals later.
    system, within = QueueSystem(10 * load, [1] * 10), means / (10 - 10 * load)
    truth = textbook.erlang_in_time(10 * load, 10, within - 2 / system.arrival_rate, None)
    found = estimate(system, make_row(system, range(10), 3), within, 200_000)
    assert found.is_known
    assert found.value == pytest.approx(truth, abs=0.003)


def test_what_cannot_be_simulated_is_said_to_be_unknown():
    system = QueueSystem(1.9, [2, 1e-5], 1, [0, 2e-4])
    row = make_row(system, [0, 1], [1, 230])
    found = estimate(system, row, 10, 100_000)
    assert not found.is_known
    assert found.value <= 1 - 0.95 * np.exp(-1) <= found.interval.high


def test_identical_servers_are_split_when_lowering_one_threshold_will_do():
    assert promise(DESK, 20, 0.85).thresholds[:4] == [1, 1, 1, 2]


def test_a_target_that_is_already_met_changes_nothing():
    best = promise(DESK, 20, 0.6)
    assert best.thresholds == [1, 1, 3, 3, 3]
    assert best.service_level_interval.low < 0.735 < best.service_level_interval.high


@pytest.mark.parametrize("share", [0.995, 1])
def test_a_target_out_of_reach_gets_the_promptest_rule(share):
    best = promise(DESK, 20, share)
    assert (best.targets_met, best.thresholds) == (False, [1] * 5)
    assert (best.delay_targets_met, best.delays) == (False, [0, 0, 20, 20, 20])
    assert best.delay_performance.service_level > best.baseline_service_level


def test_starting_at_once_is_known_exactly():
    best = promise(QueueSystem(36, [1] * 60, 1, [0] * 40 + [5] * 20), 0, 0.7)
    assert best.service_level == pytest.approx(1 - best.performance.share_waiting, abs=1e-12)
    assert best.targets_met
    assert best.delay_targets_met


def test_the_cap_on_the_wait_is_the_rule_by_time_when_that_is_cheaper():
    best = promise(DESK, 60, 0.9)
    assert best.wait_cap.delays == best.delays
    assert (
        best.wait_cap.average_cost
        == best.delay_performance.average_cost
        < best.performance.average_cost
    )


def test_a_server_that_is_never_used_has_no_delay():
    best = optimize(QueueSystem(3, [1, 1, 1], 1, [0, 2, 99], patience=2, abandonment_cost=1))
    assert (best.thresholds[2], best.delays[2]) == (None, None)


def test_free_waiting_uses_a_pool_only_as_far_as_the_target_needs():
    system = QueueSystem(3, [1] * 5, 0, fees=[0] * 4 + [2], unlimited=[4])
    bound, slack = (optimize(system, Targets(mean_wait=wait)) for wait in (0.2, 0.6))
    assert bound.delay_performance.mean_wait == pytest.approx(0.2, rel=1e-3)
    assert slack.thresholds[4] is slack.delays[4] is None
    assert slack.performance.average_cost == slack.delay_performance.average_cost == 0
