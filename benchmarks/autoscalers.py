"""Autoscalers: `python -m benchmarks.autoscalers [--log FILE]`.

FILE is a log of real jobs with several queues, each of which is planned alone. The published
figures are for two pools of the IREE project's GitHub Actions jobs, from hanhanW/iree-ci-monitor.

Machines cost 0.34 an hour, take 90 s to start, and are billed by the minute unless a row says
otherwise. The aim is 80% or 90% within 30 s, or else waiting costs 10 an hour. Spares and the
timeout are chosen. Brute force is that of `tests/solver/autoscalers.py`.

`gaps` compares the choice with brute force on a whole log. It also replays the choice from the
first half on the second, beside brute force on that half. The seeded logs are two weeks long.

`pools` replays on the second half of each real pool what was planned on the first. "One job each"
is a plan with no autoscaler: some machines always on and others rented for a job, at one price.

`defaults` replays the same halves under each product's defaults, as `ci_defaults.py` models them.

`coverage` counts how often the saving's 95% interval holds what the chosen settings save on a log
that is a hundred times as long.

`neighbours` chooses on each half of a log and scores on the other, with and without the preference
for settings whose neighbours are good. The excess is over the cheapest setting that gives at least
the same service level there, so that a miss earns nothing.

`speed` times `thresholdq plan` on a CSV file in a process of its own, and `solver.plan` alone.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from app.files import ReadOptions, read_log
from benchmarks.ci_defaults import PRODUCTS, Product, score
from benchmarks.common import duration, print_table, timed
from solver import Count, DispatchRule, Fleet, ServiceLevel, Targets, Trace, plan
from solver.plans.autoscaler.search import NEAR
from solver.simulation import replay
from solver.simulation.slots import CLOCK_ROUNDING
from solver.warm_up import warm_up
from tests.solver import builds
from tests.solver.autoscalers import HOUR, Pool

_MONTH = 730 * HOUR
_POOLS = [Pool(0.8), Pool(0.9), Pool(None), Pool(0.8, False, HOUR), Pool(0.9, True)]
_TRAFFIC: dict[str, tuple[int, Callable[[int, int], Trace]]] = {  # and its length in days
    "Steady": (3, lambda seed, days: builds.steady(seed, 500 * days, 3)),
    "Bursts, for three days": (3, lambda seed, days: builds.bursty(seed, days, 40)),
    "Bursts, for two weeks": (14, lambda seed, days: builds.bursty(seed, days, 10)),
    "Weekdays, for two weeks": (14, lambda seed, days: builds.weekdays(seed, days, 60)),
    "Weekdays that differ by 40%": (14, lambda seed, days: builds.weekdays(seed, days, 60, 0.4)),
}

Logs = dict[str, Trace]


def gaps(real: Logs) -> None:
    """To brute force, and to hindsight."""

    def row(name: str, logs: list[Trace]) -> list[str]:
        found = np.array([_gaps(pool, trace) for trace in logs for pool in _POOLS])
        whole, later, short = found.T
        figures = whole.max(), np.median(later), later.max(), np.median(short), short.max()
        return [name, str(len(found)), *(f"{figure:.1%}" for figure in figures)]

    groups = {"Seeded": _seeded(8)} | {name: [trace] for name, trace in real.items()}
    heading = ["Logs", "Cases", "Worst over brute force", "Median over hindsight", "Worst"]
    print_table([*heading, "Median shortfall", "Worst"], (row(*each) for each in groups.items()))


def _gaps(pool: Pool, trace: Trace) -> tuple[float, float, float]:
    first, second = builds.halves(trace)
    ((cost, level),) = pool.scores(second, [_settings(pool, first)])
    whole = pool.planned(trace).total_cost / pool.cheapest(trace) - 1
    return whole, cost / pool.cheapest(second) - 1, max((pool.share or 0) - level, 0)


def pools(real: Logs) -> None:
    """The bill by the month and the share within 30 s."""
    cases = {(name, share): real[name] for name in real for share in (0.8, 0.9)}
    columns = [dict(_rivals(Pool(share), trace)) for (_, share), trace in cases.items()]
    rows = (
        [rival, *(f"{each[rival][0] * _MONTH:,.0f} at {each[rival][1]:.0%}" for each in columns)]
        for rival in next(iter(columns), ())
    )
    print_table(["", *(f"{name}, {share:.0%}" for name, share in cases)], rows)


def _rivals(pool: Pool, trace: Trace) -> Iterator[tuple[str, tuple[float, float]]]:
    (first, second), once = builds.halves(trace), Pool(pool.share, single_use=True)
    yield "Chosen", next(pool.scores(second, [_settings(pool, first)]))
    yield "Chosen, single use", next(once.scores(second, [_settings(once, first)]))
    aim = Targets(service_level=ServiceLevel(30, pool.share or 0))
    for name, fleet in {"Always on": _rented(1, False), "One job each": _rented(1, True)}.items():
        kinds = len(fleet.service_rates)
        counts, fixed = [Count(), None][:kinds], [Pool.PRICE, 0][:kinds]
        (period,) = plan(fleet, first, counts, fixed_costs=fixed, targets=aim).periods
        owned = period.counts[0] or 0
        rule = DispatchRule(delays=[period.delays[0]] * owned + period.delays[1:])
        records = replay(_rented(owned, kinds > 1), rule, second)
        beyond = second.arrival + records.wait + records.service - second.arrival.max()
        paid = np.maximum(records.cost - Pool.PRICE * np.maximum(beyond, 0), 0)
        cost = owned * Pool.PRICE + float(paid.sum() / np.ptp(second.arrival))
        in_time = (records.server >= 0) & (records.wait <= 30 * CLOCK_ROUNDING)
        yield name, (cost, float(in_time.mean()))


def defaults(real: Logs) -> None:
    """With each product's own cap on machines, and with that lifted."""
    later = [builds.halves(trace)[1] for trace in real.values()]

    def cell(product: Product, trace: Trace) -> str:
        machines, level = score(product, trace)
        return f"{machines * Pool.PRICE * _MONTH:,.0f} at {level:.0%}"

    def row(name: str, product: Product) -> list[str]:
        both = product, product._replace(cap=math.inf)
        cap = "none" if product.cap == math.inf else str(product.cap)
        return [name, cap, *(cell(each, trace) for each in both for trace in later)]

    heading = ["Defaults of", "Cap", *real, *(f"{name}, no cap" for name in real)]
    print_table(heading, (row(*each) for each in PRODUCTS.items()))


def coverage(_: Logs) -> None:
    """On 200 seeded logs of each kind."""

    def row(name: str, days: int, log: Callable[[int, int], Trace]) -> list[str]:
        later, found = log(2**32, 100 * days), []
        for each in (Pool().planned(log(seed, days)) for seed in range(200)):
            if each.saving and each.baseline and (chosen := each.periods[0].autoscaler):
                ((cost, _),) = Pool().scores(later, [chosen[:3]])
                found.append((*each.saving.interval, 1 - cost / each.baseline.total_cost))
        low, high, true = np.transpose(found)
        figures = np.mean((low <= true) & (true <= high)), np.median(high - low), high.max()
        return [name, str(len(found)), *(f"{figure:.0%}" for figure in figures)]

    rows = (row(name, *each) for name, each in _TRAFFIC.items())
    print_table(["Traffic", "Logs", "Held", "Median width", "Highest end"], rows)


def _rented(owned: int, has_pool: bool) -> Fleet:
    prices, startups = [0] * owned + [Pool.PRICE] * has_pool, [0] * owned + [90] * has_pool
    return Fleet([1] * len(prices), 0, prices, None, 0, (), startups, [owned] * has_pool)


def neighbours(real: Logs) -> None:
    """Whether preferring good neighbours helps on unseen jobs."""
    halves = [builds.halves(trace) for trace in [*_seeded(24), *real.values()]]
    pairs = [pair for first, second in halves for pair in ((first, second), (second, first))]
    grid = cache(lambda trace: np.array([*Pool().scores(trace, Pool().grid())]))

    def row(name: str, near: float) -> list[str]:
        found = []
        for pool, (seen, unseen) in ((pool, pair) for pool in _POOLS[:2] for pair in pairs):
            with patch("solver.plans.autoscaler.search.NEAR", near):
                ((cost, level),) = pool.scores(unseen, [_settings(pool, seen)])
            least = grid(unseen)[grid(unseen)[:, 1] >= level, 0].min(initial=cost)
            found.append((cost / least - 1, max((pool.share or 0) - level, 0)))
        return [name, str(len(found)), *(f"{mean:.2%}" for mean in np.mean(found, axis=0))]

    rows = (row(*each) for each in (("The cheapest", 0), ("With good neighbours", NEAR)))
    print_table(["Choice", "Cases", "Mean excess", "Mean shortfall"], rows)


def speed(_: Logs) -> None:
    """With the held-out figures and the frontier."""
    request = json.loads(Path("examples/autoscaler.json").read_text())
    wide = json.loads(json.dumps(request))
    wide["servers"][0]["autoscaler"]["delay"] = {}
    wide["servers"].insert(0, {"fixed_cost": "0.15/h", "operating_cost": 0, "count": {}})
    rows = []
    for pushes in (60, 6000):
        trace = builds.bursty(0, 28, pushes)
        alone = timed(partial(Pool().planned, trace, frontier=True), 0)[0]
        commands = (_command(each, trace) for each in (request, wide))
        rows.append([f"{len(trace.work):,}", duration(alone), *commands])
    print_table(["Jobs", "`solver.plan`", "The command", "With owned machines and a delay"], rows)


def _command(request: object, trace: Trace) -> str:
    with tempfile.TemporaryDirectory() as folder:
        body, log = Path(folder, "request.json"), Path(folder, "log.csv")
        body.write_text(json.dumps(request))
        columns, header = np.c_[trace.arrival, trace.work], "arrival (s),duration (s)"
        np.savetxt(log, columns, "%.0f", ",", header=header, comments="")
        program = Path(sys.executable).with_name("thresholdq")
        command: list[str | Path] = [program, "plan", body, "--log", log]
        quiet, started = subprocess.DEVNULL, time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=quiet, stderr=quiet).pid, 0)
    assert not status
    return f"{duration(time.perf_counter() - started)}, {usage.ru_maxrss >> 10} MB"


def _settings(pool: Pool, trace: Trace) -> tuple[float, ...]:
    chosen = pool.planned(trace).periods[0].autoscaler
    assert chosen
    return chosen[:3]


def _seeded(logs: int) -> list[Trace]:
    return [builds.bursty(seed, 14, [10, 20, 40, 80][seed % 4]) for seed in range(logs)]


def _queues(path: Path) -> Iterator[tuple[str, Trace]]:
    read = partial(read_log, path.read_bytes(), needs_server=False)
    for queue in read(ReadOptions(queue="*")).queues:
        log = read(ReadOptions(queue=queue.name))
        assert log.arrival is not None
        known = ~np.isnan(log.arrival + log.duration)
        yield queue.name, Trace(log.arrival[known] - log.arrival[known].min(), log.duration[known])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gaps, pools, defaults, coverage, neighbours, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--log", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    warm_up()
    for part in [arguments.only] if arguments.only else parts:
        parts[part](dict(_queues(arguments.log)) if arguments.log else {})
