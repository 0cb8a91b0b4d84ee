import itertools
from dataclasses import replace

import numpy as np
import pytest

from solver import (
    Count,
    Fleet,
    InvalidInputError,
    Period,
    QueueSystem,
    ServiceLevel,
    Targets,
    evaluate,
    plan,
)
from tests.reference import DATA, PLANS, plan_for
from tests.solver import brute_force, builds, textbook

AGENTS = Fleet([1 / 240], holding_cost=0)
PROMISE = Targets(service_level=ServiceLevel(20, 0.8))


def staffed(demand, fleet=AGENTS, counts=(Count(),), targets=PROMISE, **more):  # noqa: B008
    return plan(fleet, demand, counts, fixed_costs=[1] * len(counts), targets=targets, **more)


def test_one_kind_is_an_erlang_calculator():
    periods = staffed(
        [Period(calls, 1800) for calls in (20, 100, 1000, 30_000)], shrinkage=0.3
    ).periods
    assert [each.counts[0] for each in periods] == [5, 17, 142, 4016]
    assert [each.rostered[0] for each in periods] == [8, 25, 203, 5738]


def test_one_kind_agrees_with_pyworkforce():
    grid = np.loadtxt(DATA / "pyworkforce.csv", delimiter=",").tolist()
    for calls, time, share, within, cap, agents, rostered, level in grid:
        targets = Targets(service_level=ServiceLevel(within, share))
        ours = staffed(
            calls / 1800, Fleet([1 / time], 0), targets=targets, shrinkage=0.25, max_occupancy=cap
        ).periods[0]
        assert (ours.counts, ours.rostered) == ([agents], [rostered])
        assert ours.performance.service_level == pytest.approx(level, abs=1e-9)


@pytest.mark.parametrize("busy", [0.3, 12, 900])
def test_with_patience_it_is_erlang_a(busy):
    (count,) = staffed(busy / 240, replace(AGENTS, patience=120)).periods[0].counts
    fewer, enough = (
        textbook.erlang_in_time(busy, n, 20 / 240, 0.5) if n else 0 for n in (count - 1, count)
    )
    assert fewer < 0.8 <= enough


@pytest.mark.parametrize("case", PLANS)
def test_no_dearer_than_the_reference(case):
    found = plan_for(case["request"])
    assert found.targets_met
    assert found.total_cost == pytest.approx(case["total_cost"], rel=1e-4)
    assert found.baseline.total_cost == pytest.approx(case["never_waiting_cost"], rel=1e-9)


def test_no_dearer_than_brute_force():
    rng = np.random.default_rng(1)
    for case in (brute_force.random_case(rng) for _ in range(12)):
        ours = case.planned()
        assert ours == pytest.approx(brute_force.cheapest(case, ours), rel=2e-3)


def test_a_slow_kind_is_held_back_when_time_in_service_costs():
    fleet = Fleet([1 / 180, 1 / 600])
    found = plan(fleet, 20 / 3600, [2, 3], targets=Targets(mean_wait=25)).periods[0]
    assert found.delays[1] > 0
    assert found.performance.mean_wait == pytest.approx(25, rel=1e-3)


def test_the_same_counts_serve_the_busiest_period():
    forecast = [Period(100, 1800), Period(0, 1800), Period(20, 1800, service_time=480)]
    assert [each.counts for each in staffed(forecast).periods] == [[17], [0], [8]]
    assert [each.counts for each in staffed(forecast, same_counts=True).periods] == [[17]] * 3


@pytest.mark.parametrize("most", [10, 14])
def test_a_period_out_of_reach_gets_the_nearest_plan_and_its_bound(most):
    easy, hard = staffed([Period(20, 1800), Period(100, 1800)], counts=[Count(max=most)]).periods
    assert (easy.targets_met, easy.at_bound) == (True, [])
    assert (hard.targets_met, hard.counts, hard.at_bound) == (False, [most], [0])
    assert (hard.performance is None) == (most * 1800 / 240 < 100)


def test_the_whole_day_agrees_with_steady_periods_and_allows_for_long_jobs():
    level = staffed([Period(100, 1800)] * 200)
    assert level.whole_day.service_level == pytest.approx(
        level.periods[0].performance.service_level, abs=0.015
    )
    assert not level.whole_day.falls_short
    # Jobs of an hour are still in hand when the staff for their half-hour has gone home.
    falling = staffed([Period(1000 * 0.96**n, 1800) for n in range(100)], Fleet([1 / 3600], 0))
    assert falling.targets_met
    assert 0.8 <= falling.whole_day.service_level < 0.85
    assert falling.periods[9].counts > falling.periods[9].erlang_counts


@pytest.mark.parametrize(
    ("ask", "field"),
    [
        (lambda: plan(replace(AGENTS, fees=[1]), 1, [Count()], targets=PROMISE), "fixed_costs"),
        (lambda: plan(Fleet([1]), 1, [Count(max=5)]), "targets"),
        (lambda: plan(AGENTS, 1, [Count()], fixed_costs=[1]), "holding_cost"),
        (lambda: staffed(1, counts=[Count(5, 4)]), "counts"),
        (lambda: staffed(1, counts=[None]), "counts"),
        (lambda: staffed(1, counts=[0]), "counts"),
        (lambda: staffed(1e6), "arrival_rate"),
        (lambda: staffed([Period(-1, 10)]), "periods[0].jobs"),
        (lambda: staffed([]), "periods"),
        (lambda: staffed(1, shrinkage=1), "shrinkage"),
        (lambda: staffed(1, replace(AGENTS, startup_times=[30])), "targets"),
    ],
    ids=itertools.count(),
)
def test_a_question_without_an_answer_names_its_field(ask, field):
    with pytest.raises(InvalidInputError) as error:
        ask()
    assert error.value.field == field


@pytest.mark.parametrize(
    ("rate", "pool", "patience", "lost", "fee", "startup", "level", "count"),
    [
        (5.6, 0.533, 2.03, 5.97, 2.35, 0.03, (0.1, 0.95), 4),
        (4.044, 1.12, 2.36, 2.5, 3.64, 0, (0.05, 0.9), 7),
    ],
)
def test_the_search_looks_past_counts_that_round_up_badly(
    rate, pool, patience, lost, fee, startup, level, count
):
    fleet = Fleet([1, pool], 0, [0, 0], patience, lost, [0, fee], [0, startup], [1])
    aim = Targets(service_level=ServiceLevel(*level))
    found = plan(fleet, rate, [Count(), None], fixed_costs=[1, 0], targets=aim, shrinkage=0.3)
    assert found.periods[0].counts == [count, None]


def test_a_plan_from_half_a_bursty_log_holds_on_the_rest():
    regrets = []
    for seed in range(5):
        first, second = builds.halves(builds.bursty(seed, 14, 60))
        hindsight = builds.planned(second)
        assert hindsight.total_cost == pytest.approx(builds.cost_on(hindsight, second), rel=1e-3)
        assert hindsight.total_cost <= hindsight.baseline.total_cost
        regrets.append(builds.cost_on(builds.planned(first), second) / hindsight.total_cost - 1)
    assert np.median(regrets) < 0.03


@pytest.mark.parametrize("seed", range(6))
def test_no_nearby_count_or_delay_replays_a_log_much_cheaper(seed):
    log = builds.halves(builds.bursty(26 + seed, 14, [150, 30][seed % 2]))[0]
    found = builds.planned(log)
    (period,), owned = found.periods, found.periods[0].counts[0]
    others = (
        replace(found, periods=[replace(period, counts=[count, None], delays=[0, delay])])
        for count in range(max(owned - 2, 1), owned + 2)
        for delay in np.geomspace(50, 5000, 20).tolist()
    )
    assert found.total_cost < 1.005 * min(builds.cost_on(other, log) for other in others)


@pytest.mark.slow
def test_the_interval_holds_what_the_plan_saves_on_further_jobs():
    held = 0
    for seed, pushes in itertools.product(range(8), (30, 60, 150)):
        found = builds.planned(builds.bursty(seed, 14, pushes))
        low, high = found.saving.interval
        held += low <= builds.true_saving(found, pushes) <= high
    assert held >= 21  # of 24


def test_a_steady_log_gets_nearly_the_exact_plan():
    fleet, rule, fixed = builds.followed(builds.planned(builds.steady(0, 20_000, 12)), 1 / 500)
    cost = evaluate(QueueSystem.of(fleet, 12 / 500), rule).average_cost + fixed
    assert 1 - 1e-4 < cost / builds.planned(12 / 500).total_cost < 1.02


def test_targets_hold_on_the_whole_of_a_long_log():
    log = builds.bursty(0, 100, 160)
    fleet = Fleet([1, 1], 0, fees=[0, 0.5], unlimited=[1])
    found = plan(
        fleet, log, [Count(), None], fixed_costs=[builds.OWNING, 0], targets=Targets(mean_wait=45)
    )
    assert found.targets_met
    assert 0.85 * 45 < found.periods[0].performance.mean_wait <= 45
    assert 0 < found.saving.interval.low < 1 - found.total_cost / found.baseline.total_cost + 0.02


@pytest.mark.parametrize("days", [[7], [1] * 7, [0.1, 1.9], [0.5, 0.5]])
def test_a_forecast_of_whole_days_keeps_its_order_whatever_its_periods(days):
    forecast = [
        Period(2400 * length * n, 86_400 * length) for n, length in enumerate(days[::-1], 1)
    ][::-1]
    alone = [staffed(period.arrival_rate).periods[0].counts for period in forecast]
    assert [each.counts for each in staffed(forecast).periods] == alone
