"""Plans: `python -m benchmarks.plans`.

`gaps` compares a plan's cost with the reference cases of the tests, and with the brute force of
`tests/solver/brute_force.py` on seeded cases.

`options` runs the property tests of `tests/app/plan_cases.py` on 2,000 seeded requests, and on 200
more with shifts or a forecast error.

`logs` makes a plan from the first half of each seeded bursty log of four weeks, and replays it on
the second half beside the plan made from that half itself. A plan from 20,000 steady jobs is
evaluated exactly, beside the exact plan. The prices are those of `tests/solver/builds.py`.

`speed` gives medians on one core. The week's demand rises and falls each day, with every period's
volume different. It has experts, trainees and an agency, a shrinkage of 0.3, and 80% in 20 s. It
needs `pip install pyworkforce`, which no extra has, since it would hold back the pin of protobuf.
"""

from functools import partial

import numpy as np

from benchmarks.common import duration, print_table, run_parts, timed
from solver import Count, Fleet, Period, QueueSystem, ServiceLevel, Targets, evaluate, plan
from tests.app import plan_cases
from tests.reference import PLANS, plan_for
from tests.solver import brute_force, builds

_PROMISE = Targets(service_level=ServiceLevel(20, 0.8))


def gaps() -> None:
    """To the best that is known."""
    rng, found = np.random.default_rng(5), list[float]()
    while len(found) < 300:
        case = brute_force.random_case(rng)
        if (best := brute_force.cheapest(case, ours := case.planned())) < np.inf:
            found.append(ours / best - 1)
    reference = [plan_for(case["request"]).total_cost / case["total_cost"] - 1 for case in PLANS]
    rows = (
        [name, str(len(each)), f"{np.mean(each):.4%}", f"{max(each):.4%}"]
        for name, each in (("Reference cases", reference), ("Brute force", found))
    )
    print_table(["Against", "Cases", "Mean gap", "Worst gap"], rows)


def options() -> None:
    """Each request that breaks a property."""
    for check, cases in ((plan_cases.faults, 2000), (plan_cases.schedule_faults, 200)):
        found = ((seed, ", ".join(check(seed))) for seed in range(cases))
        rows = ([str(seed), faults] for seed, faults in found if faults)
        print_table([f"Seed, of {cases:,}", "Faults"], rows)


def logs() -> None:
    """On jobs that a plan has not seen."""
    regrets, savings, covered, steady = [], [], [], []
    for seed in range(40):
        pushes = [30, 60, 150, 400][seed % 4]
        first, second = builds.halves(builds.bursty(seed, 28, pushes))
        early = builds.planned(first)
        assert early.baseline
        assert early.saving
        cost = builds.cost_on(early, second)
        regrets.append(cost / builds.planned(second).total_cost - 1)
        savings.append(1 - cost / builds.cost_on(early.baseline, second))
        low, high = early.saving.interval
        covered.append(low <= builds.true_saving(early, pushes) <= high)
        busy = [2, 6, 20, 60][seed % 4]
        fleet, rule, fixed = builds.followed(
            builds.planned(builds.steady(seed, 20_000, busy)), 1 / 500
        )
        cost = evaluate(QueueSystem.of(fleet, busy / 500), rule).average_cost + fixed
        steady.append(cost / builds.planned(busy / 500).total_cost - 1)
    columns = {
        "Bursty: cost over hindsight": regrets,
        "Bursty: saving on the baseline": savings,
        "Steady: cost over the exact plan": steady,
    }
    rows = (
        [name, *(f"{x:.1%}" for x in np.quantile(each, [0, 0.5, 1]))]
        for name, each in columns.items()
    )
    print_table(["40 logs each", "Least", "Median", "Most"], rows)
    print(
        f"\nThe interval holds the plan's saving on a million further jobs in {sum(covered)} of 40."
    )


def speed() -> None:
    """Beside pyworkforce, and on long forecasts."""
    from pyworkforce.queuing import ErlangC  # noqa: PLC0415

    ours = timed(
        partial(
            plan,
            Fleet([1 / 240], 0),
            30_000 / 1800,
            [Count()],
            fixed_costs=[1],
            targets=_PROMISE,
            shrinkage=0.3,
        )
    )[0]
    theirs = timed(lambda: ErlangC(30_000, 4, 1 / 3, 30, 0.3).required_positions(0.8))[0]
    rows = [
        ["4,016 agents of one kind", duration(ours)],
        ["The same by pyworkforce", f"{duration(theirs)} ({theirs / ours:.1f}×)"],
    ]
    fleet = Fleet([1 / 240, 1 / 400, 1 / 360], 0, fees=[0, 0, 4], unlimited=[2])
    day = 0.05 + 0.95 * np.sin(np.linspace(0, np.pi, 48)) ** 2
    for weeks in (1, 10):
        volumes = (
            2750 * np.tile(day, 7 * weeks) * np.random.default_rng(0).uniform(0.85, 1, 336 * weeks)
        )
        run = partial(
            plan,
            fleet,
            [Period(jobs, 1800) for jobs in volumes.tolist()],
            [Count(max=250), Count(2), None],
            fixed_costs=[30 / 3600, 20 / 3600, 0],
            targets=_PROMISE,
            shrinkage=0.3,
        )
        seconds, found = timed(run, 0)
        peak = max(sum(filter(None, period.counts)) for period in found.periods)
        rows.append(
            [
                f"{len(volumes):,} half-hours, three kinds, {peak} agents at the peak",
                duration(seconds),
            ]
        )
    print_table(["Case", "Time"], rows)


if __name__ == "__main__":
    run_parts(__doc__, gaps, options, logs, speed)
