"""The dispatcher and the service's simulator are written apart, and must treat every job alike."""

import json
from functools import partial

import numpy as np
import pytest
from thresholdq_client import Dispatcher, Rule

from solver import DispatchRule, Fleet
from solver.simulation import GAVE_UP, NEVER_STARTED, Trace, replay
from tests.client.simulated import SimPyClock, play
from tests.harness import ROOT

CASES = json.loads((ROOT / "tests/data/simulate.json").read_text())
NAMES = list("abcd")


def dispatch(rates, trace, *rule):
    clock = SimPyClock()

    def make(start):
        return Dispatcher(Rule(NAMES, *rule), start, clock=clock)

    return play(make, clock, dict(zip(NAMES, rates, strict=True)), trace)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_traces(case):
    request = case["request"]
    rates = [server["service_rate"] for server in request["servers"]]
    rule = request.get("thresholds"), None, request.get("delays")
    waits, servers = zip(*dispatch(rates, request["trace"], *rule).values(), strict=True)
    assert np.mean(waits) == pytest.approx(case["mean_wait"], rel=1e-12)
    assert [servers.count(name) for name in NAMES] == case["jobs_served"]


def test_any_rule_job_by_job():
    rng, compared = np.random.default_rng(0), 0
    codes = {name: index for index, name in enumerate(NAMES)} | {None: GAVE_UP}

    def with_nevers(values):
        return [None if rng.random() < 0.3 else value for value in values.tolist()]

    for case in range(100):
        rates, priority = rng.uniform(0.5, 2, 4).tolist(), rng.permutation(4).tolist()
        thresholds = with_nevers(rng.integers(1, 5, 4))
        delays = with_nevers(rng.exponential(size=4)) if case % 3 else None
        thresholds[priority[-1]] = thresholds[priority[-1]] or 2  # Somebody must serve.
        trace = {"arrival": rng.exponential(0.3, 60).cumsum(), "work": rng.exponential(size=60)}
        if case % 2:
            trace["patience"] = rng.exponential(2, 60)
        expected = replay(Fleet(rates), DispatchRule(thresholds, delays, priority), Trace(**trace))
        outcomes = dispatch(rates, trace, thresholds, priority, delays)
        jobs = sorted(outcomes)
        assert jobs == np.flatnonzero(expected.server != NEVER_STARTED).tolist()
        assert [codes[outcomes[job][1]] for job in jobs] == expected.server[jobs].tolist()
        assert [outcomes[job][0] for job in jobs] == pytest.approx(expected.wait[jobs], abs=1e-9)
        compared += len(jobs)
    assert compared > 5000


def test_a_pool_job_by_job():
    rng, codes = np.random.default_rng(1), {name: index for index, name in enumerate(NAMES)}
    for case in range(20):
        rates, trace = [1.0, 0.8, 0.5, 0.3], {"work": rng.exponential(size=80)}
        trace["arrival"] = rng.exponential(0.2, 80).cumsum()
        thresholds = [1, *sorted(rng.integers(1, 5, 3).tolist())] if case % 2 else None
        delays = None if case % 2 else [0, *sorted(rng.exponential(0.4, 3).tolist())]
        rule, clock = Rule(NAMES, thresholds, None, delays, unlimited=[3]), SimPyClock()
        make = partial(Dispatcher, rule, clock=clock)
        outcomes = play(make, clock, dict(zip(NAMES, rates, strict=True)), trace)
        waits, servers = zip(*map(outcomes.get, range(80)), strict=True)
        expected = replay(
            Fleet(rates, unlimited=[3]),
            DispatchRule(thresholds, delays, range(4)),
            Trace(**trace),
        )
        assert [codes[server] for server in servers] == expected.server.tolist()
        assert waits == pytest.approx(expected.wait, abs=1e-9)
        assert servers.count("d") > 5
