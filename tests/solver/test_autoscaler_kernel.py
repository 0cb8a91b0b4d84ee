"""What given settings do to machines and jobs, against a plain event loop and by hand."""

import math

import numpy as np
import pytest

from benchmarks.ci_defaults import PRODUCTS, Product, score
from solver import (
    Autoscaler,
    Targets,
    Trace,
    plan,
)
from solver.simulation import GAVE_UP
from solver.simulation import autoscaler as loop
from solver.simulation.loop import Jobs
from tests.solver import builds
from tests.solver.autoscalers import POOL, Pool, paid_time, pick, plain


@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_agrees_with_a_plain_loop_job_by_job(seed):
    """Most cases have whole times on a short clock, so that many events coincide."""
    rng = np.random.default_rng(seed)
    for _ in range(150):
        count, kinds, fit = (
            rng.integers(1, 60),
            rng.integers(1, 4),
            pick(rng, np.floor, np.floor, abs),
        )
        arrival = fit(rng.exponential(pick(rng, 1, 4, 20), count)).cumsum()
        work = fit(rng.exponential(pick(rng, 2, 10), count))
        deadline = pick(rng, arrival[:0], arrival + fit(rng.exponential(6, count)))
        counts, rates = rng.integers(3, size=kinds), rng.choice([0.5, 1, 2], kinds)
        counts[-1], startups = 0, rng.choice([0.0, 2], kinds)
        times = (pick(rng, 0.0, float(fit(rng.uniform(1, 9)))) for _ in range(3))
        scaling = loop.Scaling(
            pick(rng, 0, 1, 4), *times, pick(rng, False, True), pick(rng, 0.0, 1.0, 7.0)
        )

        jobs, order = Jobs(arrival, work, deadline), np.arange(kinds)
        ledger, fleet = (
            loop.Ledger.of(jobs, scaling.spares),
            loop.Kinds(order, counts, rates, startups),
        )
        loop.autoscale(fleet, loop.Scaling(), jobs, ledger)  # A ledger is used again and again.
        launches = loop.autoscale(fleet, scaling, jobs, ledger)

        rows = list(zip(arrival, work, deadline if len(deadline) else work + math.inf, strict=True))
        owned = [(kind, rates[kind], startups[kind]) for kind in order.repeat(counts)]
        fates, paid, _ = plain(rows, owned, rates[-1], scaling)
        named = {"pool": kinds - 1, None: GAVE_UP}
        assert ledger.kind.tolist() == [named.get(kind, kind) for kind, _ in fates]
        waits = ledger.left - arrival + np.append(startups[:-1], [0, 0])[ledger.kind]
        assert waits == pytest.approx([wait for _, wait in fates])
        assert paid_time(jobs, ledger, launches) == pytest.approx(paid)


@pytest.mark.parametrize(
    ("settings", "waits", "paid", "peak"),
    [
        ({}, 90 + 90, 190, 1),  # The second job's machine comes after the last arrival.
        ({"delay": 20}, 110 + 110, 190, 1),
        ({"billing_increment": 60}, 90 + 90, 240, 1),
        ({"billing_increment": 1e10}, 90 + 90, 1000, 2),
        ({"idle_timeout": 809}, 90 + 90, 999, 1),
        ({"idle_timeout": 810}, 90, 1000, 1),  # It ends just as the second job arrives.
        ({"idle_timeout": 810, "single_use": True}, 90 + 90, 190, 1),
        # Each job takes the spare, and another is launched.
        ({"spares": 1, "single_use": True}, 0, 100 + 1000, 2),
        ({"spares": 1}, 0, 100 + 1000, 2),
        ({"spares": 1, "billing_increment": 3600}, 0, 1000 + 1000, 3),
    ],
)
def test_two_jobs_by_hand(settings, waits, paid, peak):
    jobs, aim = Trace([0, 1000], [100, 100]), Targets(mean_wait=200)
    found = plan(POOL, jobs, [None], targets=aim, autoscaler=Autoscaler(**settings))
    (period,) = found.periods
    assert period.performance.mean_wait == waits / 2
    assert period.autoscaler[3:] == (pytest.approx(paid / 1000), peak)
    assert found.costs == pytest.approx((0, paid / 1000, 0, 0))
    assert (found.baseline.periods[0].counts, found.baseline.total_cost) == ([1], 1)


def test_the_benchmarks_model_of_a_product_is_ours_but_for_caps_and_cooldowns():
    trace = builds.bursty(0, 3, 30)
    for product in PRODUCTS.values():
        machines, level = score(product._replace(cap=math.inf, cooldown=0), trace)
        (ours,) = Pool(single_use=product.single_use).scores(trace, [(0, *product[:2])])
        assert (machines * Pool.PRICE, level) == pytest.approx(ours)
    two = Trace([0, 10, 2000], [500, 500, 1])
    assert score(Product(cap=1), two)[0] == 1140 / 2000
    assert score(Product(cooldown=300), two)[0] == (600 + 600) / 2000
