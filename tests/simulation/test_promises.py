"""What /optimize says by simulation must hold in another run."""

import numpy as np
import pytest

from solver import DispatchRule, QueueSystem, ServiceLevel, Targets
from solver.search import best_rule, optimize
from solver.simulation import Traffic, simulate
from solver.simulation.traffic import Source

DESK_RATES = [1 / 180] * 2 + [1 / 600] * 3
DESK = QueueSystem(20 / 3600, DESK_RATES)
CLOUD = QueueSystem(36, [1] * 60, 1, [0] * 40 + [5] * 20)
PAPER = QueueSystem(25, [20, 8, 4, 2, 1], 1, [5, 4, 3, 2, 1])
IMPATIENT = QueueSystem(44, [1] * 60, 1, [0] * 40 + [3] * 20, patience=2, abandonment_cost=4)


def distinct(servers, load):
    rates = np.geomspace(20, 1, servers)
    return QueueSystem(load * rates.sum(), rates)


def promise(system, within, share):
    return optimize(system, Targets(service_level=ServiceLevel(within, share)))


def level(system, rule, within, jobs=1_000_000):
    return simulate(system, rule, Traffic(jobs), within=within).performance.service_level


@pytest.mark.parametrize("system", [DESK, CLOUD, PAPER, IMPATIENT, distinct(100, 0.7)])
def test_delays_cost_within_4_percent_of_the_thresholds(system):
    best = optimize(system)
    by_time = DispatchRule(delays=best.delays, priority=best.priority)
    costs = [simulate(system, rule, Traffic(300_000)).performance for rule in (best, by_time)]
    assert costs[1].cost_per_job == pytest.approx(costs[0].cost_per_job, rel=0.04)
    assert [delay == 0 for delay in best.delays] == [q == 1 for q in best.thresholds]
    in_order = [best.delays[server] for server in best.priority]
    assert in_order == sorted(in_order)


def test_a_threshold_that_barely_pays_gets_a_short_delay():
    system = QueueSystem(0.7, [1, 1, 1], 1, [0, 2, 2])
    best = optimize(system)
    result = simulate(system, DispatchRule(delays=best.delays))
    rounded = DispatchRule(delays=[(q - 1) / 0.7 for q in best.thresholds])
    assert result.saving > simulate(system, rounded).saving


def test_a_server_that_is_never_used_has_no_delay():
    best = optimize(QueueSystem(3, [1, 1, 1], 1, [0, 2, 99], patience=2, abandonment_cost=1))
    assert (best.thresholds[2], best.delays[2]) == (None, None)


@pytest.mark.parametrize(
    ("system", "within", "share"),
    [
        (DESK, 20, 0.75),
        (DESK, 20, 0.9),
        (CLOUD, 0.25, 0.9),
        (IMPATIENT, 0.1, 0.97),
        (distinct(100, 0.8), 0.01, 0.95),
    ],
)
def test_a_service_level_holds_and_no_much_cheaper_rule_meets_it(system, within, share):
    best = promise(system, within, share)
    measured = level(system, best, within)
    assert best.targets_met
    assert measured >= share
    assert best.service_level == pytest.approx(measured, abs=0.015)
    frontier = [best_rule(system, factor) for factor in np.geomspace(1, 100, 60)]
    cost = best.performance.average_cost
    cheaper = [rule for rule, figures, _ in frontier if 1.02 * figures.average_cost < cost]
    assert level(system, cheaper[-1] if cheaper else frontier[0].rule, within) < share


def test_identical_servers_are_split_when_lowering_one_threshold_will_do():
    assert promise(DESK, 20, 0.85).thresholds == [1, 1, 1, 2, 2]


@pytest.mark.parametrize("load", [0.95, 0.98, 0.99, 0.9999])
@pytest.mark.parametrize("means", [0.5, 3])
def test_no_false_promise_near_a_load_of_one(load, means):
    truth = 1 - load * np.exp(-means)
    assert not promise(QueueSystem(load, [1]), means / (1 - load), truth + 0.002).targets_met


def test_a_target_that_is_already_met_changes_nothing():
    best = promise(DESK, 20, 0.7)
    assert (best.thresholds, best.wait_cap) == ([1, 1, 3, 3, 3], None)
    assert (best.service_level, best.baseline_service_level) == pytest.approx(
        (0.73, 0.98), abs=0.01
    )


@pytest.mark.parametrize("share", [0.995, 1])
def test_a_target_out_of_reach_gets_the_promptest_rule(share):
    best = promise(DESK, 20, share)
    assert (best.targets_met, best.thresholds) == (False, [1] * 5)


def test_starting_at_once_is_known_exactly():
    best = promise(CLOUD, 0, 0.7)
    assert best.service_level == pytest.approx(1 - best.performance.share_waiting, abs=1e-12)
    assert best.targets_met


def test_a_cap_on_the_wait_is_offered_when_it_is_cheaper():
    best = promise(DESK, 60, 0.9)
    cap = best.wait_cap
    rule = DispatchRule(cap.thresholds, cap.delays, cap.priority)
    figures = simulate(DESK, rule, within=60).performance
    assert figures.service_level >= 0.9
    assert figures.average_cost == pytest.approx(cap.average_cost, rel=0.01)
    assert figures.average_cost < 0.99 * best.performance.average_cost


@pytest.mark.parametrize("system", [distinct(10_000, 0.9), distinct(5, 0.99999)])
def test_the_work_is_bounded(system, monkeypatch):
    drawn = []
    take = Source.take
    monkeypatch.setattr(Source, "take", lambda s, n: drawn.append(n) or take(s, n))
    promise(system, 1e-4, 0.9)
    assert 0 < sum(drawn) < 8_000_000
