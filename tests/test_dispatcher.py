"""A simulation of the dispatcher: the rule as stated is the rule as solved."""

import random

import numpy as np
import pytest
import simpy
from thresholdq_client import Dispatcher, Rule

from examples.dispatcher import FLEET, fetch_rule

BATCHES, JOBS_PER_BATCH = 30, 10_000
UNORDERED = {
    "arrival_rate": 6,
    "holding_cost": 2,
    "ordering": "auto",
    "servers": [
        {"service_rate": 2, "operating_cost": 9},
        {"service_rate": 6, "operating_cost": 14},
        {"service_rate": 3, "operating_cost": 1},
    ],
}


def simulate(fleet, rule):
    """The mean wait, and the cost per unit of time, in each batch of jobs."""
    clock, rng, jobs = simpy.Environment(), random.Random(1), []
    servers = {f"server-{index}": server for index, server in enumerate(fleet["servers"])}

    def start(arrived, server):
        rate, cost = servers[server]["service_rate"], servers[server]["operating_cost"]
        wait, duration = clock.now - arrived, rng.expovariate(rate)
        jobs.append(
            (wait, (wait * fleet["holding_cost"] + duration * cost) * fleet["arrival_rate"])
        )
        clock.timeout(duration).callbacks.append(lambda _: dispatcher.finish(server))

    def arrivals():
        while len(jobs) < BATCHES * JOBS_PER_BATCH:
            yield clock.timeout(rng.expovariate(fleet["arrival_rate"]))
            dispatcher.arrive(clock.now)

    dispatcher = Dispatcher(Rule.from_answer(rule), start)
    clock.run(clock.process(arrivals()))
    return np.reshape(jobs[: BATCHES * JOBS_PER_BATCH], (BATCHES, -1, 2)).mean(axis=1)


def standard_errors_off(batches, figures):
    error = batches.mean(axis=0) - [figures["mean_wait"], figures["average_cost"]]
    return np.abs(error / (batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)))


@pytest.mark.parametrize("fleet", [FLEET, UNORDERED], ids=["paper", "unordered"])
@pytest.mark.slow
def test_simulation_confirms_the_reported_wait_and_cost(service, fleet):
    service.solve(fleet)
    rule = fetch_rule(service.url, fleet)
    batches = simulate(fleet, rule)
    assert standard_errors_off(batches, rule["performance"]).max() < 4

    # The simulation is sharp enough to notice a rule that counted the queue one job differently.
    off_by_one = [threshold + (threshold > 1) for threshold in rule["thresholds"]]
    request = fleet | {"thresholds": off_by_one, "priority": rule["priority"]}
    assert standard_errors_off(batches, service.solve(request, "/evaluate")["result"]).max() > 8


def test_a_fleet_too_large_to_solve_falls_back_to_the_network(service):
    fleet = {"arrival_rate": 300, "servers": [{"service_rate": 40 - k} for k in range(30)]}
    assert fetch_rule(service.url, fleet)["method"] == "neural"
