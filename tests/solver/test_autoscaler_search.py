"""The search for an autoscaler's settings, against brute force and beside every other option."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solver import (
    Autoscaler,
    Between,
    Count,
    CurrentSettings,
    Fleet,
    InvalidInputError,
    Period,
    ServiceLevel,
    Targets,
    Trace,
    plan,
)
from tests.solver import builds
from tests.solver.autoscalers import POOL, PROMISE, Pool, pick, plain


@pytest.mark.parametrize("seed", range(6))
def test_the_choice_is_near_brute_force(seed):
    pool = [Pool(0.8), Pool(0.9), Pool(None), Pool(0.8, False, 3600), Pool(None, False, 3600)]
    pool = [*pool, Pool(0.9, True)][seed]
    trace = builds.bursty(seed, 5, 30)
    found = pool.planned(trace)
    ((cost, level),) = pool.scores(trace, [found.periods[0].autoscaler[:3]])
    assert found.total_cost == pytest.approx(cost)
    assert level >= (pool.share or 0)
    assert cost <= 1.02 * pool.cheapest(trace)
    assert found.periods[0].autoscaler.idle_timeout % 5 == 0


@pytest.mark.parametrize(("seed", "owning"), [(0, 0.3), (1, 0.5), (2, 0.7)])
def test_owned_machines_are_chosen_with_the_settings_for_each_promise(seed, owning):
    """Beside the best of the plans for each settled count."""
    trace, fleet = builds.bursty(seed, 2, 30), Fleet([1, 1], 0, [0, 1], None, 0, (), [0, 90], [1])
    request = {"fixed_costs": [owning, 0], "autoscaler": Autoscaler(Count(), Between())}
    found = plan(fleet, trace, [Count(), None], targets=PROMISE, with_alternatives=True, **request)
    looser = next(p for p in found.frontier if p.performance.service_level >= 0.5)
    for share, cost in ((0.8, found.total_cost), (0.5, looser.total_cost)):
        aim = Targets(service_level=ServiceLevel(30, share))
        each = (plan(fleet, trace, [n, None], targets=aim, **request) for n in range(14))
        assert cost <= 1.02 * min(settled.total_cost for settled in each)


def random_request(rng):
    """Any of a plan's options, beside any settings."""
    kinds, is_priced = pick(rng, 1, 2, 2, 3), rng.random() < 0.8
    pool, patience = int(rng.integers(kinds)), pick(rng, None, None, 200)
    targets = Targets(
        pick(rng, None, 40),
        pick(rng, None, 0.05) if patience else None,
        pick(rng, None, ServiceLevel(pick(rng, 0, 30, 200), pick(rng, 0.5, 0.9, 1))),
    )
    holding = pick(rng, 0, 1.5) if targets != Targets() else 1.5
    counts = [pick(rng, 0, 2, Count(), Count(1, 3)) for _ in range(kinds)]
    counts[pool], owned = None, np.arange(kinds) != pool
    fleet = Fleet(
        rng.choice([0.5, 1, 2], kinds),
        holding,
        np.where(owned, rng.choice([0, 0.1], kinds), 1) if is_priced else None,
        patience,
        pick(rng, 0, 900) if patience and is_priced else 0,
        rng.choice([0, 20], kinds) * is_priced,
        rng.choice([0, 15, 90], kinds),
        [pool],
    )
    if targets == Targets() and not is_priced:
        targets = PROMISE
    return fleet, {
        "counts": counts,
        "fixed_costs": (rng.choice([0.2, 0.6], kinds) * owned * is_priced).tolist(),
        "max_rostered": [pick(rng, None, 4) if isinstance(n, Count) else None for n in counts],
        "targets": targets,
        "shrinkage": pick(rng, 0, 0.3),
        "max_occupancy": pick(rng, None, None, 0.5),
        "same_counts": pick(rng, False, True),
        "lag": pick(rng, 0, 7),
        "autoscaler": Autoscaler(
            pick(rng, 0, 2, Count(), Count(1, 3)),
            pick(rng, 0, 300, Between(), Between(45, 1000)),
            pick(rng, 0, 0, 20, Between(), Between(10, 60)),
            pick(rng, False, True),
            pick(rng, 0, 60, 3600, 1e12),
            pick(
                rng, None, CurrentSettings(1, 77, 5), CurrentSettings(2, 0, 0, (3,) * (kinds - 1))
            ),
        ),
    }


def followed(fleet, request, jobs, period):
    """A period's costs, and whether it meets the targets, by the plain loop."""
    (pool,), given, targets = fleet.unlimited, request["autoscaler"], request["targets"]
    rates, startups, span = fleet.service_rates, fleet.startup_times, jobs[-1][0] - jobs[0][0]
    limited = [kind for kind in range(len(rates)) if kind != pool]
    owned = [(k, rates[k], startups[k]) for k in limited for _ in range(period.counts[k])]
    always_on = period.counts[pool] or 0
    spares, timeout, delay = period.autoscaler[:3] if period.autoscaler else (0, 0, math.inf)
    scaling = spares, timeout, delay and delay + request["lag"], startups[pool]
    scaling += given.single_use, given.billing_increment
    fates, paid, peak = plain(
        jobs, owned + [("pool", rates[pool], 0)] * always_on, rates[pool], scaling
    )

    busy, fees = np.zeros(len(rates)), 0
    for (server, wait), (arrival, work, _) in zip(fates, jobs, strict=True):
        if server is not None:
            kind = pool if server == "pool" else server
            times = arrival + wait + np.array([-startups[kind], work / rates[kind]])
            busy[kind] += np.ptp(times.clip(max=jobs[-1][0])) / span
            fees += fleet.fees[kind]
    busy[pool] = paid / span + always_on
    waits, lost = np.array([(wait, kind is None) for kind, wait in fates]).T
    cost = busy @ fleet.operating_costs + sum(
        period.rostered[kind] * request["fixed_costs"][kind] for kind in limited
    )
    cost += (fees + fleet.holding_cost * waits.sum() + fleet.abandonment_cost * lost.sum()) / span
    level = targets.service_level
    misses = [
        waits.mean() > (targets.mean_wait or math.inf),
        lost.mean() > (targets.abandonment or 1),
        level and np.mean((waits <= level.within + 1e-6) & (lost == 0)) < level.share,
        busy[limited].sum() > (request["max_occupancy"] or math.inf) * len(owned) > 0,
    ]
    return cost, waits.mean(), not any(misses), busy[pool], peak


@pytest.mark.parametrize("seed", range(60))
def test_every_option_works_beside_an_autoscaler(seed):
    rng = np.random.default_rng(seed)
    fleet, request = random_request(rng)
    trace = builds.bursty(seed, 1, pick(rng, 10, 20, 80))
    if fleet.patience:
        trace = Trace(trace.arrival, trace.work, rng.exponential(fleet.patience, len(trace.work)))
    found = plan(fleet, trace, **request, with_alternatives=True)

    deadlines = trace.arrival + (trace.patience if fleet.patience else math.inf)
    jobs = sorted(zip(trace.arrival, trace.work, deadlines, strict=True))
    is_free = set(fleet.operating_costs) == {fleet.holding_cost}
    wants_fewest = is_free and any(isinstance(count, Count) for count in request["counts"])
    if today := request["autoscaler"].current:
        (period,), least = found.current.periods, [getattr(n, "min", n) for n in request["counts"]]
        owned = [[n for n in each if n is not None] for each in (period.counts, least)]
        assert period.autoscaler[:3] == (today.spares, today.idle_timeout, today.delay)
        assert owned[0] == (list(today.owned) or owned[1])
    for side in filter(None, (found.current, found.baseline, found)):
        (period,) = side.periods
        cost, wait, is_met, *machines = followed(fleet, request, jobs, period)
        cost *= not wants_fewest
        assert (side.total_cost, period.performance.mean_wait) == pytest.approx((cost, wait))
        assert side.targets_met == is_met
        if side is found.current:
            continue
        limits = zip(request["counts"], request["max_rostered"], strict=True)
        for (asked, most), count, paid in zip(limits, period.counts, period.rostered, strict=True):
            if isinstance(asked, Count):
                assert asked.min <= count <= (asked.max or math.inf)
                assert (
                    count / (1 - request["shrinkage"]) <= paid + 1e-9 <= (most or math.inf) + 1e-9
                )
            else:
                assert asked in (None, count)
    assert period.autoscaler[3:] == pytest.approx(machines)
    for name in ("spares", "idle_timeout", "delay"):
        least, most = request["autoscaler"].bounds(name)
        assert least <= getattr(period.autoscaler, name) <= most
    for point in found.frontier[:1]:
        assert point.targets_met == followed(fleet, request, jobs, point)[2]

    # The targets are met if the most generous settings would meet them.
    given = request["autoscaler"]
    spares, timeout = (min(given.bounds(name)[1], 999) for name in ("spares", "idle_timeout"))
    most = replace(given, spares=spares, idle_timeout=timeout, delay=given.bounds("delay")[0])
    assert found.targets_met >= plan(fleet, trace, **request | {"autoscaler": most}).targets_met


def test_todays_settings_are_kept_if_they_are_allowed_and_beat_the_round_ones():
    trace = builds.bursty(0, 5, 30)

    def planned(timeouts, current=None):
        scaler = Autoscaler(0, timeouts, current=current)
        return plan(POOL, trace, [None], targets=PROMISE, autoscaler=scaler, with_alternatives=True)

    timeout = planned(Between()).periods[0].autoscaler.idle_timeout
    while (shorter := planned(timeout - 7)).targets_met:
        today, timeout = shorter, timeout - 7
    assert planned(Between(), CurrentSettings(0, timeout)).periods == today.periods
    for timeouts, current in ((Between(), timeout - 7), (Between(timeout + 1), timeout)):
        assert planned(timeouts, CurrentSettings(0, current)).periods == planned(timeouts).periods


@pytest.mark.parametrize("fleet", [POOL, Fleet([1], startup_times=[90], unlimited=[0])])
def test_given_settings_need_no_aim_and_their_baseline_waits_no_longer(fleet):
    trace = builds.bursty(0, 5, 30)
    found = plan(fleet, trace, [None], autoscaler=Autoscaler(1, 600))
    aim = Targets(mean_wait=found.periods[0].performance.mean_wait)
    fewest = plan(Fleet([1], 0), trace, [Count()], targets=aim)
    assert found.baseline.periods[0].counts == fewest.periods[0].counts
    assert found.saving.targets_met
    with pytest.raises(InvalidInputError, match="target"):
        plan(fleet, trace, [None], autoscaler=Autoscaler(1, Between()))


def test_no_delay_is_chosen_to_put_work_off_past_the_end_of_the_log():
    trace, aim = builds.steady(0, 100, 10), Targets(mean_wait=1e6)
    prompt, chosen = (
        plan(POOL, trace, [None], targets=aim, autoscaler=Autoscaler(delay=delay))
        for delay in (0, Between())
    )
    assert chosen.total_cost > 0.85 * prompt.total_cost


def test_with_no_price_it_finds_the_fewest_machines():
    trace, scaler = builds.bursty(0, 5, 30), Autoscaler(Count(), Between())
    free, priced = (
        plan(fleet, trace, [None], targets=PROMISE, autoscaler=scaler)
        for fleet in (Fleet([1], startup_times=[90], unlimited=[0]), POOL)
    )
    assert free.periods[0].autoscaler == priced.periods[0].autoscaler
    assert (free.costs.operating, free.held_out.bill) == (0, 0)


def test_the_baseline_is_the_fewest_machines_that_keep_the_promise():
    trace = builds.bursty(1, 5, 30)
    (machines,) = Pool().planned(trace).baseline.periods[0].counts
    fleet = Fleet([1], 0)
    assert plan(fleet, trace, [Count()], fixed_costs=[1], targets=PROMISE).periods[0].counts == [
        machines
    ]


def test_the_frontier_gives_each_promise_its_own_settings():
    trace = builds.bursty(3, 7, 30)
    points = Pool().planned(trace, frontier=True).frontier
    scores = Pool().scores(trace, [point.autoscaler[:3] for point in points])
    assert np.array(
        [(p.costs.operating, p.performance.service_level) for p in points]
    ) == pytest.approx(np.array([*scores]))
    for share in (0.5, 0.7, 0.95):
        bill = min(p.total_cost for p in points if p.performance.service_level >= share)
        assert bill <= 1.03 * Pool(share).planned(trace).total_cost


def test_a_long_log_is_sampled_but_its_figures_are_of_every_job():
    trace = builds.bursty(4, 100, 200)
    found = Pool().planned(trace)
    ((cost, level),) = Pool().scores(trace, [found.periods[0].autoscaler[:3]])
    assert len(trace.work) > 110_000
    assert (found.total_cost, found.periods[0].performance.service_level) == pytest.approx(
        (cost, level)
    )
    assert 0.8 <= level < 0.81


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"demand": 0.01}, "demand", "from a log"),
        ({"demand": [Period(10, 1800)]}, "demand", "from a log"),
        ({"demand": Trace([5, 5], [1, 1])}, "arrival", "different times"),
        ({"fleet": Fleet([1], 0, [1]), "counts": [2]}, "autoscaler", "unlimited pool"),
        (
            {"fleet": Fleet([1, 1], 0, [1, 2], unlimited=[0, 1]), "counts": [None] * 2},
            "autoscaler",
            "no other",
        ),
        ({"fleet": Fleet([1], 0, fees=[1], unlimited=[0])}, "operating_costs", "operating cost"),
        ({"autoscaler": Autoscaler(spares=1.5)}, "autoscaler.spares", "whole"),
        ({"autoscaler": Autoscaler(spares=Count(max=10_001))}, "autoscaler.spares", "range"),
        ({"autoscaler": Autoscaler(delay=Between(9, 1))}, "autoscaler.delay", "min"),
        ({"autoscaler": Autoscaler(delay=math.inf)}, "autoscaler.delay", "range"),
        ({"autoscaler": Autoscaler(idle_timeout=math.nan)}, "autoscaler.idle_timeout", "range"),
        (
            {"autoscaler": Autoscaler(current=CurrentSettings(0.5))},
            "autoscaler.current.spares",
            "whole",
        ),
        ({"autoscaler": Autoscaler(billing_increment=-1)}, "autoscaler.billing_increment", "range"),
    ],
)
def test_what_cannot_be_planned_is_refused(change, field, words):
    request = {"fleet": POOL, "demand": Trace([0, 9], [1, 1]), "counts": [None], "targets": PROMISE}
    with pytest.raises(InvalidInputError, match=words) as caught:
        plan(**request | {"autoscaler": Autoscaler()} | change)
    assert caught.value.field == field
