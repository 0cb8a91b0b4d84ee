"""The simulator: `python -m benchmarks.simulate`.

Speed includes drawing the traffic and working out the figures, with no warm-up. The queue that Ciw
and SimPy are given is the one that they describe natively: identical exponential servers at a load
of 0.8, where no job waits beside an idle server. Each is run once, and ours is a median.

Coverage is the share of 400 seeds whose interval holds the exact figure, for the paper's fleet and
its optimal thresholds.
"""

import random
import statistics
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ciw
import numpy as np
import simpy

from benchmarks.common import PAPER, distinct, grouped, print_table, timed
from solver import (
    QueueSystem,
    ThresholdRule,
    Traffic,
    evaluate,
    optimize,
    simulate,
)
from solver.rule import fastest_idle_rule
from solver.simulation import warm_up

PEER_JOBS = 100_000
_OUR_JOBS = Traffic(2_000_000, warm_up=0)
_SEEDS = 400
_COVERED = ("average_cost", "mean_wait", "share_waiting", "relative_saving")


def run_ciw(system: QueueSystem) -> float:
    """The mean wait of `PEER_JOBS` jobs, on identical servers of rate 1."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(system.arrival_rate)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[len(system.service_rates)],
    )
    ciw.seed(0)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(PEER_JOBS)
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
        for _ in range(PEER_JOBS):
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
            "Ciw": (PEER_JOBS, partial(run_ciw, system)),
            "SimPy": (PEER_JOBS, partial(_simpy, system)),
            "Ours": (_OUR_JOBS.jobs, partial(_ours, system, usual)),
            "Ours, and a second rule as baseline": (_OUR_JOBS.jobs, partial(_ours, system, other)),
        }
        speeds: dict[str, float] = {}
        for name, (jobs, run) in runs.items():
            seconds, wait = timed(run, 0 if jobs == PEER_JOBS else 2)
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


if __name__ == "__main__":
    main()
