"""Rules by time waited, and the promises of /optimize: `python -m benchmarks.delays`.

`accuracy` compares the service level with Erlang's C and A formulas, and every figure with the
reference cases of the tests. Coverage is the share of the simulator's 95% intervals, from 400,000
jobs each, that hold the exact figure, on random teams and delays at loads up to 0.85.

`promises` takes about ten minutes. Its fleets are `tests.solver.fleets.binding_targets`: two or
three teams at loads of 0.2 to 0.999, half with a patience, a quarter with an unlimited pool. Each
claim is checked by `tests.solver.promises.faults`, with a run of a million jobs and another seed.

`monotony` takes about five. It adds one server to such a fleet, and apart from that loosens its
target by 1% or less, and reports how much dearer the answers become.

`speed` gives medians on one core. A simulator's time is that of a timed run, scaled to the jobs
that it would need for a 95% interval of ±0.001.
"""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import distinct, duration, print_table, run_parts, timed
from benchmarks.simulate import PEER_JOBS, run_ciw
from solver import (
    DispatchRule,
    QueueSystem,
    ServiceLevel,
    Targets,
    Traffic,
    evaluate,
    optimize,
    simulate,
)
from solver.search import best_rule
from tests.reference import DELAY_FIGURES, DELAY_TARGETS, system_of, targets_of
from tests.solver import fleets, textbook
from tests.solver import promises as checks

_COVERED = ("average_cost", "mean_wait", "share_waiting", "service_level")
_TEAMS = [1 / 200] * 40 + [1 / 400] * 30 + [1 / 600] * 30


def accuracy() -> None:
    """Against formulas, reference cases and the simulator."""

    def off_erlang(servers: int, load: float, patience: float | None, within: float) -> float:
        system = QueueSystem(load * servers, [1] * servers, patience=patience)
        ours = evaluate(system, DispatchRule([1] * servers), within=within).service_level or 0
        return abs(ours - textbook.erlang_in_time(load * servers, servers, within, patience))

    def off_reference(request: dict[str, Any], exact: dict[str, Any]) -> float:
        rule = DispatchRule(None, request["delays"], request["priority"])
        figures = evaluate(system_of(request), rule, within=request["within"])
        ours, theirs = np.hstack([getattr(figures, n) for n in exact]), np.hstack([*exact.values()])
        return float(np.max(np.abs(ours - theirs) / np.maximum(theirs, 1e-6)))

    errors = {"Reference cases": [off_reference(**case) for case in DELAY_FIGURES]}
    for name, loads, patiences in (
        ("C", (0.1, 0.9, 0.99, 0.9999), [None]),
        ("A", (0.5, 1, 3), (0.01, 1, 100)),
    ):
        cases = itertools.product((1, 10, 100, 1000, 10_000), loads, patiences, (0.001, 0.1, 3))
        errors[f"Erlang {name}, up to 10,000 servers"] = list(itertools.starmap(off_erlang, cases))
    rows = ([name, f"{len(each):,}", f"{max(each):.0e}"] for name, each in errors.items())
    print_table(["Reference", "Cases", "Largest difference"], rows)

    rng, covered = np.random.default_rng(0), []
    for seed in range(300):
        system = fleets.teams(rng, 10, rented=seed % 4 == 0)
        system = replace(system, arrival_rate=min(system.arrival_rate, 0.85 * system.capacity))
        rule = DispatchRule(
            delays=np.sort(rng.choice([0, 0.1, 0.4, 2], len(system.service_rates))).tolist()
        )
        exact = vars(evaluate(system, rule, within=0.4))
        found = simulate(system, rule, Traffic(400_000, seed), within=0.4).performance.intervals
        covered += [
            found[n].low <= exact[n] <= found[n].high
            for n in _COVERED
            if found[n].low < found[n].high
        ]
    print(f"\nIntervals that cover the exact figure: {np.mean(covered):.1%} of {len(covered):,}")

    gaps = [
        _delay_cost(system_of(case["request"]), targets_of(case["request"])) / case["average_cost"]
        - 1
        for case in DELAY_TARGETS
    ]
    print(f"Against brute force with one delay a team: {min(gaps):+.1%} to {max(gaps):+.4%}")


def _delay_cost(system: QueueSystem, targets: Targets) -> float:
    figures = optimize(system, targets).delay_performance
    assert figures
    return figures.average_cost


def promises() -> None:
    """False claims, among 1,000 fleets."""
    counts, dearer, distinct_delays = Counter[str](), [], []
    cases = fleets.binding_targets(10, 750), fleets.binding_targets(11, 250, rented=True)
    for system, targets in itertools.chain(*cases):
        best = optimize(system, targets)
        counts.update(f"False: {fault}" for fault in checks.faults(system, targets, best, 10**6))
        counts["Loads above 0.95"] += system.load > 0.95
        counts["Service levels"] += targets.service_level is not None
        counts["Service level said to be not known"] += not best.service_level_known
        counts["Met by delays"] += best.delay_targets_met
        counts["Met by thresholds"] += best.targets_met
        distinct_delays.append(len(set(best.delays) - {0, None}))
        if best.targets_met and best.delay_targets_met and best.delay_performance:
            dearer.append(best.delay_performance.average_cost / best.performance.average_cost - 1)
    print_table(["Fleets", "Number"], ([name, f"{n:,}"] for name, n in counts.items()))
    print(
        "\nDelays' cost over thresholds', at 0, 5, 50, 95 and 100%:",
        np.quantile(dearer, [0, 0.05, 0.5, 0.95, 1]).round(3),
    )
    print("Fleets by their number of distinct delays above 0:", np.bincount(distinct_delays))


def monotony() -> None:
    """Rises in cost that should not happen."""
    rises: dict[str, list[float]] = {}
    sizes = (
        fleets.binding_targets(12, 300),
        fleets.binding_targets(13, 40, 500),
        fleets.binding_targets(14, 12, 3300),
    )
    for n, (system, targets) in enumerate(itertools.chain(*sizes)):
        kind = "service level" if targets.service_level else "mean wait or abandonment"
        for by_length, by_time in checks.dearer_when_eased(
            system, targets, optimize(system, targets), n
        ):
            rises.setdefault(f"Thresholds, {kind}", []).append(by_length)
            rises.setdefault(f"Delays, {kind}", []).append(by_time)
    rows = (
        [name, str(len(each)), str(sum(rise > 1e-3 for rise in each)), f"{max(each):.2%}"]
        for name, each in sorted(rises.items())
    )
    print_table(["Rule and target", "Comparisons", "Over 0.1% dearer", "Worst"], rows)


def speed() -> None:
    """Of an evaluation, of the search, and of simulating in their place."""
    print_table(["Case", "No patience", "With patience"], _timings())
    desk, prompt = QueueSystem(0.9 * 40, [1] * 40), DispatchRule([1] * 40)
    run = partial(simulate, desk, prompt, Traffic(4_000_000), within=0.1)
    seconds, result = timed(run, 2)
    low, high = result.performance.intervals["service_level"]
    jobs = result.jobs * ((high - low) / 0.002) ** 2
    times = {
        "Exact": timed(partial(evaluate, desk, prompt, within=0.1))[0],
        "Our simulator": seconds * jobs / result.jobs,
        "Ciw": timed(partial(run_ciw, desk), 0)[0] * jobs / PEER_JOBS,
    }
    print_table(
        [f"A service level of 40 servers, or {jobs:.1e} jobs", "Time"],
        ([n, duration(t)] for n, t in times.items()),
    )


def alone() -> None:
    """Delays in an order of their own, against those in the order of the thresholds."""
    ratios, missed = [], 0
    for rented in (False, True):
        for system, targets in fleets.binding_targets(11, 150, rented=rented):
            both, own = optimize(system, targets), optimize(system, targets, rule="delays")
            if both.delay_targets_met and both.delay_performance:
                missed += not own.targets_met
                ratios.append(own.performance.average_cost / both.delay_performance.average_cost)
    changes = (f"{change - 1:+.2%}" for change in np.percentile(ratios, [0, 50, 100]))
    print_table(
        ["Fleets", "Missed", "Least", "Median", "Most"], [[str(len(ratios)), str(missed), *changes]]
    )


def _timings() -> Iterator[list[str]]:
    large = distinct(10_000)
    rented = replace(
        large,
        operating_costs=tuple(5.0 * r * (k >= 3000) for k, r in enumerate(large.service_rates)),
    )
    pairs = [replace(large, patience=p, abandonment_cost=1) for p in (None, 0.3)]
    for name, later in {
        "one delay": [1e-3] * 5000,
        "5,000 delays": [n * 1e-5 for n in range(1, 5001)],
    }.items():
        rule = DispatchRule(delays=[0.0] * 5000 + later)
        yield [
            f"Evaluate 10,000 servers, {name}",
            *(duration(timed(partial(evaluate, s, rule, within=0.01))[0]) for s in pairs),
        ]
    teams = QueueSystem(0.2, _TEAMS, 1, [0] * 40 + [3] * 30 + [5] * 30)
    for name, system, patience in (
        ("three teams of 100 in all", teams, 400),
        ("10,000 distinct servers", rented, 0.3),
    ):
        searches, wholes = [], []
        for each in (system, replace(system, patience=patience, abandonment_cost=1.5 * patience)):
            wait = best_rule(each).performance.mean_wait
            levels = [
                Targets(service_level=ServiceLevel(wait * f, s))
                for f, s in ((0.3, 0.8), (0.6, 0.9), (1, 0.95))
            ]
            searches.append(
                statistics.median(
                    timed(partial(optimize, each, t, rule="delays"), 0.3)[0] for t in levels
                )
            )
            wholes.append(
                statistics.median(timed(partial(optimize, each, t), 0)[0] for t in levels)
            )
        yield [f'A service level with `"rule": "delays"`, {name}', *map(duration, searches)]
        yield ["The same with both rules", *map(duration, wholes)]


if __name__ == "__main__":
    run_parts(__doc__, accuracy, promises, monotony, alone, speed)
