import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import (
    InvalidInputError,
    QueueSystem,
    ServiceLevel,
    Targets,
    ThresholdRule,
    evaluate,
    solve,
)
from solver.overflow.figures import set_costs
from solver.overflow.row import make_row
from solver.rule import cheapest_idle_rule, fastest_idle_rule, in_use, is_rising
from solver.search import better_baseline, break_evens, is_quick, optimize
from solver.search.local import search
from solver.search.thresholds import candidate_of
from tests.reference import BEST_RULES, PAPER_SYSTEM, system_of
from tests.solver import fleets, textbook

ALLOWED_GAPS = {"any order": 5e-4, "mean wait target": 2e-3}
DESK = QueueSystem(20 / 3600, [1 / 180] * 2 + [1 / 600] * 3)


def cost(answer):
    return answer.performance.average_cost


@pytest.mark.parametrize("case", BEST_RULES)
def test_no_dearer_than_the_reference(case):
    targets = Targets(**case["request"].get("targets", {}))
    best = optimize(system_of(case["request"]), targets)
    assert best.targets_met
    assert best.performance.mean_wait <= (targets.mean_wait or math.inf)
    assert cost(best) <= case["average_cost"] * (1 + ALLOWED_GAPS.get(case["name"], 5e-5))
    assert cost(best) >= case.get("optimum", 0) * (1 - 1e-9)


def test_the_papers_fleet_gets_the_optimal_rule():
    best, solution = optimize(PAPER_SYSTEM), solve(PAPER_SYSTEM)
    assert (best.thresholds, best.priority) == (solution.thresholds, solution.priority)
    assert np.ceil(break_evens(PAPER_SYSTEM, best))[1:].tolist() == best.thresholds[1:]


def test_four_kinds_of_fifty():
    best = optimize(QueueSystem(300, np.repeat([6, 3, 2, 1], 50)))
    assert cost(best) == pytest.approx(54.430294, abs=5e-7)


@pytest.mark.parametrize(("is_ordered", "allowed"), [(True, 1e-5), (False, 1e-4)])
def test_the_mean_gap_to_the_optimum(is_ordered, allowed):
    rng = np.random.default_rng(0)
    gaps = []
    for _ in range(300):
        system = fleets.random_fleet(rng, rng.integers(2, 9), is_ordered)
        gaps.append(cost(optimize(system)) / solve(system).average_cost - 1)
    assert min(gaps) > -1e-9
    assert np.mean(gaps) < allowed


@given(fleets.extreme | fleets.whole_numbers | fleets.free_servers | fleets.equal_costs_per_job)
def test_lies_between_the_optimum_and_the_baseline(system):
    best, optimum = optimize(system), solve(system)
    assert optimum.average_cost * (1 - 1e-8) - 1e-12 <= cost(best) <= best.baseline.average_cost
    assert cost(best) <= 1.01 * optimum.average_cost + 1e-12


@given(fleets.impatient())
def test_with_patience_is_close_to_the_textbook_optimum(system):
    optimum = textbook.solve(system, buffer=120).average_cost
    assert optimum * (1 - 1e-8) <= cost(optimize(system)) <= optimum * 1.005


@given(fleets.extreme | fleets.impatient())
def test_the_figures_are_those_of_the_rule(system):
    best = optimize(system)
    assert is_rising(in_use(system, best).thresholds)
    assert evaluate(system, best) == best.performance


@given(fleets.moderate | fleets.impatient(), fleets.log_uniform(1e-30, 1e30), st.integers(1, 999))
def test_units_do_not_matter(system, time_unit, money_unit):
    before, after = optimize(system), optimize(fleets.rescale(system, time_unit, money_unit))
    assert after.thresholds == before.thresholds
    assert math.isclose(cost(after), cost(before) * time_unit * money_unit, rel_tol=1e-9)


@given(fleets.moderate | fleets.whole_numbers | fleets.impatient(), st.randoms())
def test_the_order_of_listing_does_not_matter(system, random):
    kinds = list(zip(system.service_rates, system.operating_costs, strict=True))
    rates, costs = zip(*random.sample(kinds, len(kinds)), strict=True)
    shuffled = replace(system, service_rates=rates, operating_costs=costs)
    assert cost(optimize(shuffled)) == pytest.approx(cost(optimize(system)), rel=1e-12)


def test_identical_servers_are_used_in_the_order_listed():
    system = QueueSystem(90, [1, 4] * 20, 1, [0.1, 0.42] * 20)
    priority = optimize(system).priority
    assert priority[0] == 1  # A fast server goes first, though it is dearer per job.
    assert [k for k in priority if k % 2] == list(range(1, 40, 2))


def test_searching_the_order_pays_on_ten_thousand_servers():
    rng = np.random.default_rng(0)
    rates = rng.uniform(1, 10, 10_000)
    system = QueueSystem(0.98 * rates.sum(), rates, 1, rates * rng.uniform(1e-4, 1.5e-4, 10_000))
    by_cost = make_row(system, cheapest_idle_rule(system).priority)
    search(set_costs(system, system.arrival_rate, by_cost), by_cost, False, True)
    assert cost(optimize(system)) < cost(candidate_of(system, by_cost)) * 0.9999


def test_the_baseline_is_the_better_rule_that_never_waits():
    system = QueueSystem(2, [1, 1, 1, 4], 1, [0, 0, 0, 9])
    name, rule, performance = better_baseline(system)
    assert (name, rule.priority) == ("cheapest_idle", [0, 1, 2, 3])
    assert performance.average_cost < evaluate(system, fastest_idle_rule(system)).average_cost
    assert optimize(PAPER_SYSTEM).baseline_rule == "fastest_idle"


def test_a_server_dearer_than_losing_the_job_is_never_used():
    best = optimize(QueueSystem(3, [2, 1], 1, [10.1, 1], patience=2, abandonment_cost=3))
    assert (best.thresholds, best.priority, best.delays) == ([None, 1], [1, 0], [None, 0])


@pytest.mark.parametrize(
    "system",
    [
        QueueSystem(1, [2, 1 / (1e9 + 0.5)]),
        QueueSystem(2.0001, [2, 1], 1, [0, 1e8]),
        QueueSystem(1.9999, [2, 1e-9]),
        QueueSystem(3, [2, 2], 1, [0, 1e12], patience=1e13, abandonment_cost=1),
        QueueSystem(8760, [8364, 337, 32, 1.4], 1, [0] * 4, patience=2e5, abandonment_cost=1),
        QueueSystem(3, [2, 1, 0.5], 1, [0, 1e4, 1e4], patience=1e4, abandonment_cost=2e4),
        QueueSystem(1, [2, 1], 1, [0, 5e6], patience=1e9, abandonment_cost=1),
    ],
)
def test_no_other_last_threshold_is_cheaper_at_the_extremes(system):
    best = optimize(system)
    *others, last = best.thresholds
    for factor in (0.1, 0.9, 1.1, 10):
        rule = ThresholdRule([*others, max(others[-1], round(last * factor))], best.priority)
        assert evaluate(system, rule).average_cost >= cost(best) * (1 - 1e-6)


def test_a_threshold_of_a_billion_is_found():
    # With the slow server all but unused, the break-even is (μ₁ - λ) / μ₂ + λ / (μ₁ - λ) - 1.
    assert optimize(QueueSystem(1, [2, 1 / (1e9 + 0.5)])).thresholds == [1, 10**9 + 1]


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3, 0.6, 0.9])
def test_a_target_gets_the_cheapest_of_all_rising_rules(share):
    system = replace(PAPER_SYSTEM, arrival_rate=14)
    limit = share * optimize(system).performance.mean_wait + 0.002
    rules = itertools.combinations_with_replacement(range(1, 10), 4)
    figures = [evaluate(system, ThresholdRule([1, *rule], [0, 1, 2, 3, 4])) for rule in rules]
    cheapest = min(each.average_cost for each in figures if each.mean_wait <= limit)
    best = optimize(system, Targets(mean_wait=limit))
    assert best.performance.mean_wait <= limit
    assert cost(best) == pytest.approx(cheapest, rel=1e-4)


def test_a_target_that_is_already_met_changes_nothing():
    bound, free = optimize(PAPER_SYSTEM, Targets(mean_wait=1)), optimize(PAPER_SYSTEM)
    assert (bound.thresholds, bound.performance) == (free.thresholds, free.performance)
    assert bound.delay_performance.average_cost == pytest.approx(
        free.delay_performance.average_cost, rel=3e-4
    )


@given(fleets.impatient(), fleets.log_uniform(1e-3, 1))
def test_an_abandonment_target_is_met_or_gets_the_nearest_rule(system, share):
    system = replace(system, abandonment_cost=0)
    least = evaluate(system, fastest_idle_rule(system)).abandonment
    best = optimize(system, Targets(abandonment=share))
    assert best.targets_met == (least <= share)
    assert best.performance.abandonment <= max(share, least) * (1 + 1e-12)
    assert optimize(system, Targets(abandonment=least)).targets_met


def test_a_service_level_is_met_within_the_other_targets():
    level = ServiceLevel(within=20, share=0.7)
    alone, both = (optimize(DESK, Targets(wait, service_level=level)) for wait in (None, 3))
    assert alone.targets_met
    assert both.targets_met
    assert alone.service_level >= 0.7
    assert both.performance.mean_wait <= 3 < alone.performance.mean_wait
    assert not optimize(DESK, Targets(service_level=ServiceLevel(20, 0.999))).targets_met


@pytest.mark.parametrize(
    ("ask", "field"),
    [
        (lambda: optimize(replace(DESK, patience=60)), "abandonment_cost"),
        (lambda: optimize(DESK, Targets(abandonment=0.1)), "targets.abandonment"),
        pytest.param(lambda: Targets(abandonment=2), "targets.abandonment", id="over 1"),
        (lambda: Targets(mean_wait=math.nan), "targets.mean_wait"),
        (lambda: ServiceLevel(-1, 0.8), "targets.service_level.within"),
        (lambda: ServiceLevel(20, 80), "targets.service_level.share"),
    ],
)
def test_a_question_without_an_answer_names_its_field(ask, field):
    with pytest.raises(InvalidInputError) as error:
        ask()
    assert error.value.field == field


def test_only_plain_small_questions_are_quick():
    assert is_quick(PAPER_SYSTEM, Targets())
    assert not is_quick(PAPER_SYSTEM, Targets(mean_wait=0.01))
    assert not is_quick(replace(PAPER_SYSTEM, patience=1e6))
    assert not is_quick(QueueSystem(1, [1] * 100))
    assert not is_quick(QueueSystem(1, [1e9, 1]))
