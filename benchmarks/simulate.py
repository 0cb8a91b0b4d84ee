"""The simulator, and what /optimize says by simulation: `python -m benchmarks.simulate`.

Speed includes drawing the traffic and working out the figures, with no warm-up. The queue that Ciw
and SimPy are given is the one that they describe natively: identical exponential servers at a load
of 0.8, where no job waits beside an idle server. Each is run once, and ours is a median.

Coverage is the share of 400 seeds whose interval holds the exact figure, for the paper's fleet and
its optimal thresholds. The other tables use seeded random fleets of 2 to 100 servers, a third of
them with a free pool beside a dear one, and leave out those whose best rule never waits. Delays are
compared with thresholds on the same 100,000 jobs, and the best multiple is that of our delays, out
of five. Each service level lies between those of the cheapest and the promptest rule. It is checked
in a run of a million jobs with another seed, and its cost against the cheapest rule on the frontier
that meets it in runs of 500,000.
"""

import math
import random
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ciw
import numpy as np
import simpy

from benchmarks.common import PAPER, distinct, duration, grouped, print_table, timed
from solver import (
    BestRule,
    DispatchRule,
    QueueSystem,
    ServiceLevel,
    Targets,
    ThresholdRule,
    Traffic,
    evaluate,
    optimize,
    simulate,
)
from solver.rule import fastest_idle_rule
from solver.search import best_rule
from solver.simulation import warm_up

_PEER_JOBS = 100_000
_OUR_JOBS = Traffic(2_000_000, warm_up=0)
_SEEDS = 400
_COVERED = ("average_cost", "mean_wait", "share_waiting", "relative_saving")


def _ciw(system: QueueSystem) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(system.arrival_rate)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[len(system.service_rates)],
    )
    ciw.seed(0)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(_PEER_JOBS)
    return statistics.fmean(record.waiting_time for record in simulation.get_all_records())


def _simpy(system: QueueSystem) -> float:
    environment, draw, waits = simpy.Environment(), random.Random(0).expovariate, []
    servers = simpy.Resource(environment, len(system.service_rates))

    def job() -> Any:
        arrival = environment.now
        with servers.request() as turn:
            yield turn
            waits.append(environment.now - arrival)
            yield environment.timeout(draw(1))

    def arrivals() -> Any:
        for _ in range(_PEER_JOBS):
            yield environment.timeout(draw(system.arrival_rate))
            environment.process(job())

    environment.process(arrivals())
    environment.run()
    return statistics.fmean(waits)


def _ours(system: QueueSystem, rule: ThresholdRule) -> float:
    return simulate(system, rule, _OUR_JOBS).performance.mean_wait


def _beside_peers() -> Iterator[list[str]]:
    for servers in (5, 100):
        system = grouped([1], [servers], 0.8)
        usual = fastest_idle_rule(system)
        other = ThresholdRule(usual.thresholds, usual.priority[::-1])
        runs: dict[str, tuple[int, Callable[[], float]]] = {
            "Ciw": (_PEER_JOBS, partial(_ciw, system)),
            "SimPy": (_PEER_JOBS, partial(_simpy, system)),
            "Ours": (_OUR_JOBS.jobs, partial(_ours, system, usual)),
            "Ours, and a second rule as baseline": (_OUR_JOBS.jobs, partial(_ours, system, other)),
        }
        speeds: dict[str, float] = {}
        for name, (jobs, run) in runs.items():
            seconds, wait = timed(run, 0 if jobs == _PEER_JOBS else 2)
            speeds[name] = jobs / seconds
            waits = f"{wait:.3g} ({evaluate(system, usual).mean_wait:.3g})"
            ratio = speeds[name] / speeds["Ciw"]
            yield [name, str(servers), f"{speeds[name]:,.0f}", f"{ratio:,.0f}×", waits]


def _growth() -> Iterator[list[str]]:
    for servers in (1, 10, 100, 1000, 10_000):
        system = distinct(servers, 0.8)
        run = partial(_ours, system, fastest_idle_rule(system))
        seconds, _ = timed(run)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [f"{servers:,}", f"{seconds / _OUR_JOBS.jobs * 1e9:.0f} ns", f"{peak / 2**20:.1f} MB"]


def _coverage() -> Iterator[list[str]]:
    for load, jobs in [(0.5, 20_000), (0.5, 200_000), (0.95, 20_000), (0.95, 200_000)]:
        system = QueueSystem(load * PAPER.capacity, PAPER.service_rates, 1, PAPER.operating_costs)
        best = optimize(system)
        saving = 1 - best.performance.average_cost / best.baseline.average_cost
        exact = vars(best.performance) | {"relative_saving": saving}
        hits = []
        for seed in range(_SEEDS):
            result = simulate(system, best, Traffic(jobs, seed))
            found = result.performance.intervals | result.intervals
            holds = [found[name].low <= exact[name] <= found[name].high for name in _COVERED]
            hits.append([*holds, not result.settled])
        yield [str(load), f"{jobs:,}", *(f"{share:.1%}" for share in np.mean(hits, axis=0))]


def _fleets(
    count: int, *, impatient: bool, servers: int = 0
) -> Iterator[tuple[QueueSystem, BestRule]]:
    draw = np.random.default_rng([impatient, servers])
    while count:
        size = servers or int(draw.choice([2, 3, 5, 8, 12, 30, 100]))
        rates = np.exp(draw.uniform(0, draw.uniform(1, 3.5), size))
        costs = np.ones(size)
        if count % 3 == 1:
            costs = rates * np.exp(draw.uniform(-2, 1, size))
        elif count % 3 == 2:
            dear = np.arange(size) >= size * draw.uniform(0.3, 0.7)
            rates, costs = np.ones(size), np.where(dear, draw.uniform(2, 20), 0)
        patience = math.exp(draw.uniform(-1.5, 2.5)) / rates.mean() if impatient else None
        penalty = draw.uniform(1, 5) * (1 + costs.max()) / rates.mean() if impatient else 0
        arrival_rate = draw.uniform(0.2, 0.9) * rates.sum()
        system = QueueSystem(arrival_rate, rates.tolist(), 1, costs.tolist(), patience, penalty)
        best = optimize(system)
        if best.performance.share_waiting > best.baseline.share_waiting + 0.02:
            count -= 1
            yield system, best


def _cost_of_delays(system: QueueSystem, best: BestRule) -> list[float]:
    def cost(rule: ThresholdRule | DispatchRule) -> float:
        return simulate(system, rule, Traffic(100_000)).performance.cost_per_job

    def by_time(delays: list[float | None], multiple: float = 1) -> float:
        return cost(DispatchRule(None, [d and d * multiple for d in delays], best.priority))

    plain = by_time([q and (q - 1) / system.arrival_rate for q in best.thresholds])
    multiples = [by_time(best.delays, multiple) for multiple in (1, 0.6, 0.8, 1.25, 1.6)]
    return [each / cost(best) - 1 for each in (multiples[0], plain, min(multiples))]


def _delays() -> Iterator[list[str]]:
    for impatient in (False, True):
        extra = np.array([_cost_of_delays(*each) for each in _fleets(60, impatient=impatient)])
        for name, column in zip(["`delays`", "(q − 1)/λ", "Best multiple"], extra.T, strict=True):
            figures = np.median(column), column.max(), np.mean(column <= 0.04)
            yield [name, "yes" if impatient else "no", *(f"{each:.1%}" for each in figures)]


def _level(system: QueueSystem, rule: ThresholdRule, within: float, jobs: int) -> float:
    return simulate(system, rule, Traffic(jobs, 1), within=within).performance.service_level or 0


def _least_cost(system: QueueSystem, target: ServiceLevel) -> float:
    low, high, cost = 1.0, 256.0, evaluate(system, fastest_idle_rule(system)).average_cost
    for _ in range(8):
        rule, performance, _ = best_rule(system, factor := math.sqrt(low * high))
        if (
            performance.average_cost >= cost
            or _level(system, rule, target.within, 500_000) >= target.share
        ):
            high, cost = factor, min(cost, performance.average_cost)
        else:
            low = factor
    return cost


def _service_levels() -> Iterator[list[str]]:
    for servers, impatient in [(5, False), (5, True), (100, False), (100, True)]:
        held, extra, times, caps = [], [], [], 0
        for system, cheapest in _fleets(12, impatient=impatient, servers=servers):
            within = cheapest.performance.mean_wait
            ends = cheapest, fastest_idle_rule(system)
            share = statistics.fmean(_level(system, rule, within, 200_000) for rule in ends)
            target = ServiceLevel(within, share)
            started = time.perf_counter()
            best = optimize(system, Targets(service_level=target))
            times.append(time.perf_counter() - started)
            held.append(best.targets_met and _level(system, best, within, 1_000_000) >= share)
            extra.append(best.performance.average_cost / _least_cost(system, target) - 1)
            caps += best.wait_cap is not None
        yield [
            str(servers),
            "yes" if impatient else "no",
            f"{sum(held)} of {len(held)}",
            *(f"{pick(extra):+.1%}" for pick in (statistics.median, max)),
            *(duration(pick(times)) for pick in (statistics.median, max)),
            str(caps),
        ]


def _large_searches() -> Iterator[list[str]]:
    for servers in (100, 1000, 10_000):
        free = servers * 3 // 5
        costs = [0] * free + [5] * (servers - free)
        system = QueueSystem(0.7 * servers, [1] * servers, 1, costs)
        within = optimize(system).performance.mean_wait / 2
        targets = Targets(service_level=ServiceLevel(within, 0.8))
        seconds, best = timed(partial(optimize, system, targets))
        yield [f"{servers:,}", duration(seconds), f"{_level(system, best, within, 1_000_000):.1%}"]


def main() -> None:
    """Print every table."""
    warm_up()
    print_table(
        ["Simulator", "Servers", "Jobs a second", "Against Ciw", "Mean wait (exact)"],
        _beside_peers(),
    )
    print_table(["Servers", "Time per job", "Peak memory for 2 million jobs"], _growth())
    print_table(
        ["Load", "Jobs", *(f"`{name}`" for name in _COVERED), "Warned as too short"], _coverage()
    )
    print_table(["Rule by time", "Patience", "Extra cost: median", "Worst", "Within 4%"], _delays())
    print_table(
        [
            "Servers",
            "Patience",
            "Service level held",
            "Extra cost: median",
            "Worst",
            "Time: median",
            "Worst",
            "Cheaper caps",
        ],
        _service_levels(),
    )
    print_table(
        ["Servers, 40% of them rented", "Time to meet 80%", "In another run"], _large_searches()
    )


if __name__ == "__main__":
    main()
