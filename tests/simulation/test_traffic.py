import math
import statistics
import tracemalloc

import ciw
import numpy as np
import pytest

from solver import (
    DispatchRule,
    Fleet,
    InvalidInputError,
    QueueSystem,
    ThresholdRule,
    TooLargeError,
    evaluate,
)
from solver.simulation import Trace, Traffic, simulate
from solver.simulation.traffic import Source

DESK_RATES = [1 / 180] * 2 + [1 / 600] * 3
ONE_SERVER = QueueSystem(0.5, [1])
AT_ONCE = DispatchRule([1])


def test_erlang_c():
    system = QueueSystem(10 / 3, [1 / 3] * 14)
    result = simulate(system, DispatchRule([1] * 14), Traffic(3_000_000), within=1 / 3)
    assert result.performance.service_level == pytest.approx(0.888, abs=0.003)


def test_the_impatient_desk():
    desk = QueueSystem(20 / 3600, DESK_RATES, patience=60)
    result = simulate(desk, DispatchRule([1, 1, 3, 3, 3]))
    assert result.performance.abandonment == pytest.approx(0.144, abs=0.002)
    assert result.baseline.abandonment == pytest.approx(0.011, abs=0.001)
    figures = result.performance
    assert sum(figures.jobs_served) + figures.jobs_abandoned == result.jobs == 1_000_000


def test_percentiles_of_a_single_server():
    figures = simulate(ONE_SERVER, AT_ONCE).performance
    tails = np.array([0.5, 0.1, 0.05, 0.01])
    assert figures.time_in_system_percentiles == pytest.approx(-2 * np.log(tails), rel=0.025)
    assert figures.wait_percentiles[1:] == pytest.approx(-2 * np.log(2 * tails[1:]), rel=0.025)


@pytest.mark.parametrize("distribution", ["gamma", "lognormal"])
@pytest.mark.parametrize("cv", [0, 0.5, 2])
def test_pollaczek_khinchine(cv, distribution):
    traffic = Traffic(service_cv=cv, service_distribution=distribution)
    wait = simulate(ONE_SERVER, AT_ONCE, traffic).performance.mean_wait
    assert wait == pytest.approx((1 + cv**2) / 2, rel=0.01 + 0.03 * cv)


def test_geometric_bursts_multiply_the_time_in_the_system_by_their_size():
    figures = simulate(ONE_SERVER, AT_ONCE, Traffic(burst_size=4)).performance
    assert figures.mean_time_in_system == pytest.approx(4 * 2, rel=0.03)


def test_arrivals_follow_the_profile_at_the_same_mean_rate():
    traffic = Traffic(profile=[0, 10, 0, 30, 0], step=7)
    arrival = Source(ONE_SERVER, traffic).take(100_000).arrival
    shares = np.bincount((arrival // 7 % 5).astype(int), minlength=5) / len(arrival)
    assert shares == pytest.approx([0, 0.25, 0, 0.75, 0], rel=0.02)
    assert arrival[-1] == pytest.approx(200_000, rel=0.01)


def test_agrees_with_ciw_on_lognormal_work_and_jobs_that_give_up():
    variance = math.log(1 + 1.5**2)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(2.7)],
        service_distributions=[ciw.dists.Lognormal(-variance / 2, math.sqrt(variance))],
        reneging_time_distributions=[ciw.dists.Exponential(1 / 2)],
        number_of_servers=[3],
    )
    ciw.seed(0)
    peer = ciw.Simulation(network)
    peer.simulate_until_max_time(15_000)
    records = peer.get_all_records()
    traffic = Traffic(service_cv=1.5, service_distribution="lognormal")
    system = QueueSystem(2.7, [1] * 3, patience=2)
    ours = simulate(system, DispatchRule([1] * 3), traffic, within=0.5).performance
    served = [record for record in records if record.record_type == "service"]
    in_time = sum(record.waiting_time <= 0.5 for record in served) / len(records)
    assert ours.abandonment == pytest.approx(1 - len(served) / len(records), abs=0.01)
    assert ours.service_level == pytest.approx(in_time, abs=0.02)
    wait = statistics.fmean(record.waiting_time for record in records)
    assert ours.mean_wait == pytest.approx(wait, rel=0.05)


@pytest.mark.parametrize(("load", "jobs"), [(0.5, 20_000), (0.95, 100_000)])
@pytest.mark.slow
def test_intervals_hold_the_exact_figures_about_95_times_in_100(load, jobs):
    system = QueueSystem(load * 35, [20, 8, 4, 2, 1], 1, [5, 4, 3, 2, 1])
    rule = ThresholdRule([1, 2, 4, 9, 9], [0, 1, 2, 3, 4])
    exact, usual = evaluate(system, rule), evaluate(system, ThresholdRule([1] * 5, rule.priority))
    truths = {
        name: getattr(exact, name) for name in ("average_cost", "mean_wait", "share_waiting")
    } | {"relative_saving": 1 - exact.average_cost / usual.average_cost}
    results = [simulate(system, rule, Traffic(jobs, seed)) for seed in range(200)]
    for name, truth in truths.items():
        intervals = [(each.performance.intervals | each.intervals)[name] for each in results]
        assert 0.9 <= np.mean([low <= truth <= high for low, high in intervals]) <= 0.99, name


def test_blocks_of_traffic_give_what_the_same_jobs_give_as_one_trace():
    system = QueueSystem(9, [4, 2, 1], patience=3000)  # a queue as long as a block
    rule, traffic = DispatchRule([1, 3, 50], [0, 0.2, 9]), Traffic(60_000, warm_up=0)
    jobs = Source(system, traffic).take(60_000)
    whole = simulate(system, rule, Trace(jobs.arrival, jobs.work, jobs.deadline - jobs.arrival))
    parts = simulate(system, rule, traffic)
    assert parts.baseline.jobs_served == whole.baseline.jobs_served
    assert parts.baseline.mean_wait == pytest.approx(whole.baseline.mean_wait, rel=1e-9)
    assert parts.baseline.wait_percentiles == pytest.approx(whole.baseline.wait_percentiles, 0.008)


def test_a_seed_fixes_the_jobs_whatever_the_rule():
    system = QueueSystem(3, [4, 1])

    def run(threshold, seed):
        return simulate(system, DispatchRule([1, threshold]), Traffic(50_000, seed))

    assert run(3, seed=1) == run(3, seed=1) != run(3, seed=2)
    assert run(1, seed=1).performance.jobs_served == run(3, seed=1).baseline.jobs_served
    assert run(1, seed=1).intervals["saving"] == (0, 0)


def test_the_baseline_is_the_cheaper_rule_that_never_waits():
    result = simulate(QueueSystem(1, [2, 1], 1, [50, 1]), DispatchRule([1, 1]), Traffic(10_000))
    assert result.baseline_rule == "cheapest_idle"
    assert result.intervals["relative_saving"].high < 0


def test_the_last_jobs_are_not_stranded_by_the_end_of_the_run():
    figures = simulate(ONE_SERVER, DispatchRule([500]), Traffic(1000)).performance
    assert (figures.jobs_served, figures.jobs_never_started) == ([1000], 0)


def test_a_rule_that_serves_nobody_ends_and_says_so():
    result = simulate(ONE_SERVER, DispatchRule([None]), Traffic(1000))
    assert result.performance.jobs_never_started == 1000
    assert not result.settled
    with pytest.raises(TooLargeError, match="queue grew"):
        simulate(ONE_SERVER, DispatchRule([None]), Traffic(10**9))


def test_memory_does_not_grow_with_the_number_of_jobs():
    def peak(jobs):
        tracemalloc.start()
        simulate(QueueSystem(1.5, [1, 1], patience=1e9), DispatchRule([1, 2]), Traffic(jobs))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2_000_000) < 1.1 * peak(100_000)


def test_progress_rises_to_one():
    shares = []
    simulate(ONE_SERVER, AT_ONCE, Traffic(100_000), on_progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.2 < shares[-1] == 1


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"jobs": 0}, "jobs"),
        ({"jobs": 10**9 + 1}, "jobs"),
        ({"seed": -1}, "seed"),
        ({"service_cv": math.nan}, "service_cv"),
        ({"burst_size": 0.5}, "burst_size"),
        ({"profile": [1, 2]}, "step"),
        ({"step": 1}, "profile"),
        ({"profile": [0, 0], "step": 1}, "profile"),
        ({"profile": [1, -1], "step": 1}, "profile"),
    ],
)
def test_bad_traffic_is_refused(arguments, field):
    with pytest.raises(InvalidInputError) as caught:
        Traffic(**arguments)
    assert caught.value.field == field


def test_generated_traffic_needs_an_arrival_rate():
    with pytest.raises(InvalidInputError, match="arrival rate"):
        simulate(Fleet([1]), AT_ONCE)
