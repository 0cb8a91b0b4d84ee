"""How often advice is wrong, and how long it takes.

`python -m benchmarks.advise` times the command on logs of up to a million rows, each in a process
of its own, and reads that process's peak memory. With `events`, `haproxy`, `slots` or `single-use`,
it does that for a million rows of such a log.

`python -m benchmarks.advise errors` takes several minutes, and needs no quiet machine. It advises
on seeded logs from `desks.py`, whose truth is known. In the first table all servers are identical,
so `adopt` and `order_only` are both wrong. In the second, the true saving is that of the very rules
advised, against the fastest idle server, when the simulator runs 200,000 further jobs at the true
speeds. A desk is kept if the best rule for its true speeds and mean demand would save 10% or more.
"""

import argparse
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice, product
from pathlib import Path
from typing import NamedTuple

from app.advice.advise import advise
from app.advice.options import Options
from app.schemas.advice import Advice
from benchmarks.common import duration, print_table
from benchmarks.desks import HOUR, Desk, Job, arrivals, as_csv, as_haproxy_log, as_queue_log, run
from solver import DispatchRule, Fleet, QueueSystem, Trace, optimize
from solver.simulation import Schedule, replay

_MILLION = 1_000_000
_TRUTH_JOBS = 200_000
_LOGS_PER_DESK = 3
_FIRST_SEED = 1000  # Lower ones were used to set the interval's width.
_SWING = (0.5, 0.8, 1.3, 1.4, 1.2, 0.8)
_MIXES = [
    "One type",
    "Two types, the short ones steered",
    "Shifts, peaks and giving up",
    "Two slots on each server",
    "One of two queues that share servers",
]
_WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def false_alarms() -> Iterator[list[str]]:
    """Every combination of fleet size, log length, cv and mix, with three seeds."""
    verdicts: dict[str, Counter[str]] = defaultdict(Counter)
    cases = product(_MIXES, [3, 8, 20], [500, 2000, 8000], [0.5, 1, 2, 3], range(3))
    for seed, (mix, servers, jobs, cv, _) in enumerate(cases):
        load = random.Random(seed).uniform(0.3, 0.85)
        desk = Desk([300] * servers, load * servers / 300, cv)
        if mix in {_MIXES[1], _MIXES[4]}:
            desk = replace(desk, types=(0.2, 1.8), favoured=math.ceil(servers / 4))
        elif mix == _MIXES[2]:
            shifts = [[(0, 24), (6, 18), (10, 22)][server % 3] for server in range(servers)]
            rate = 0.7 * desk.arrival_rate
            desk = replace(desk, arrival_rate=rate, profile=_SWING, shifts=shifts, patience=600)
        done, options = run(desk, jobs, seed), Options()
        if mix == _MIXES[3]:
            done = _renamed(done, lambda _, server: server // 2)
        content = as_csv(done)
        if mix == _MIXES[4]:
            content, options = content.replace(b"type", b"queue"), Options(queue="t1")
        verdict = advise(content, options).verdict
        verdicts[mix][verdict] += 1
    for name, tally in [*verdicts.items(), ("All", sum(verdicts.values(), Counter[str]()))]:
        shares = (tally[verdict] for verdict in ("adopt", "order_only", "no_gain", "unreliable"))
        yield [name, str(tally.total()), *(f"{share / tally.total():.1%}" for share in shares)]


class _Finding(NamedTuple):
    adopted: bool
    covered: bool
    error: float
    width: float


def true_gains(logs: int = 240) -> Iterator[list[str]]:
    """Logs of 5,000 jobs, dispatched at random, with three seeds for each desk."""
    findings: dict[str, list[_Finding]] = defaultdict(list)
    cases = product(islice(_gainful_desks(), logs // _LOGS_PER_DESK), range(_LOGS_PER_DESK))
    for seed, ((name, desk), _) in enumerate(cases, _FIRST_SEED):
        advice = advise(as_csv(run(desk, 5000, seed)), Options())
        truth, interval = _true_saving(desk, advice), advice.relative_saving_interval
        finding = _Finding(
            advice.verdict == "adopt",
            interval is not None and interval.low <= truth <= interval.high,
            (advice.relative_saving or 0) - truth,
            interval.high - interval.low if interval else math.inf,
        )
        findings[name].append(finding)
    everything = [finding for each in findings.values() for finding in each]
    for name, found in [*sorted(findings.items()), ("All", everything)]:
        adopted, covered, errors, widths = zip(*found, strict=True)
        yield [
            name,
            str(len(found)),
            f"{statistics.mean(adopted):.1%}",
            f"{statistics.mean(covered):.1%}",
            f"{100 * statistics.mean(errors):+.1f}",
            f"±{50 * statistics.median(widths):.1f}",
        ]


def _gainful_desks() -> Iterator[tuple[str, Desk]]:
    for seed in count(_FIRST_SEED):
        chance = random.Random(seed)
        fast, slow, ratio = chance.randint(1, 4), chance.randint(2, 8), chance.uniform(3, 12)
        times = [60.0] * fast + [60 * ratio] * slow
        if seed % 2:
            times = [time * chance.uniform(0.8, 1.25) for time in times]
        rates = [1 / time for time in times]
        arrival_rate = chance.uniform(0.25, 0.7) * sum(rates)
        best = optimize(QueueSystem(arrival_rate, rates))
        if best.performance.average_cost <= 0.9 * best.baseline.average_cost:
            desk = Desk(tuple(times), arrival_rate)
            yield chance.choice(
                [
                    ("Exponential times", desk),
                    ("Lognormal, cv 0.5", replace(desk, cv=0.5)),
                    ("Lognormal, cv 2", replace(desk, cv=2)),
                    ("Two types, steered", replace(desk, types=(0.4, 1.6), favoured=fast)),
                    ("Demand with peaks", replace(desk, profile=_SWING)),
                ]
            )


def _true_saving(desk: Desk, advice: Advice) -> float:
    """A server that a period omits is never used, and an hour that has no period never waits."""
    servers = range(len(desk.times))
    fastest = DispatchRule([1] * len(servers), priority=sorted(servers, key=desk.times.__getitem__))
    rules, week = [fastest], [0] * 7 * 24
    for period in advice.periods:
        rule = period.rule
        steps = {int(rule.names[n][1:]): rule.thresholds[n] for n in rule.priority}
        order = [*steps, *(server for server in servers if server not in steps)]
        rules.append(DispatchRule([steps.get(server) for server in servers], priority=order))
        for hour, chosen in enumerate(week):
            if period.start <= f"{hour % 24:02}:00" < period.end and (
                not chosen or _WEEK[hour // 24] in period.days
            ):
                week[hour] = len(rules) - 1
    fleet, trace = Fleet([1 / time for time in desk.times]), _further_jobs(desk)
    hours = range(math.ceil(trace.arrival[-1] / HOUR))
    schedule = Schedule(
        rules, [HOUR * hour for hour in hours], [week[h % len(week)] for h in hours]
    )
    advised, usual = (replay(fleet, each, trace).cost.sum() for each in (schedule, fastest))
    return float(1 - advised / usual)


@lru_cache(1)
def _further_jobs(desk: Desk) -> Trace:
    chance = random.Random(desk.arrival_rate)  # a seed that no log has
    arrival, work, _, _ = zip(*islice(arrivals(desk, chance), _TRUTH_JOBS), strict=True)
    return Trace(arrival, work)


def _busy_desk(jobs: int) -> list[Job]:
    """Twenty servers of three speeds, with shifts, peaks, two job types and giving up."""
    shifts = [[(0, 24), (6, 18), (10, 22)][server % 3] for server in range(20)]
    times = [60] * 4 + [200] * 6 + [600] * 10
    desk = Desk(times, 0.04, types=(0.5, 1.5), profile=_SWING, shifts=shifts, patience=900)
    return run(desk, jobs, 0)


def _renamed(jobs: list[Job], name: Callable[[int, int], int]) -> list[Job]:
    """`name` is given the number of a job and its server."""
    return [
        job if job.server is None else job._replace(server=name(number, job.server))
        for number, job in enumerate(jobs)
    ]


_KINDS_OF_LOG: dict[str, Callable[[], bytes]] = {
    "events": lambda: as_queue_log(_busy_desk(_MILLION * 2 // 5)),
    "haproxy": lambda: as_haproxy_log(_busy_desk(_MILLION)),
    "slots": lambda: as_csv(_renamed(_busy_desk(_MILLION), lambda _, server: server // 2)),
    "single-use": lambda: as_csv(_renamed(_busy_desk(_MILLION), lambda number, _: number)),
}


def speed(content: bytes, sizes: Sequence[int], runs: int) -> Iterator[list[str]]:
    """The quickest of some runs, on the first rows of a log."""
    lines = content.splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        for rows in sizes:
            log.write_bytes(b"".join(lines[: rows + 1]))
            seconds, cpu, megabytes = min(_run_command(log) for _ in range(runs))
            size = f"{log.stat().st_size / 1e6:.2g} MB"
            yield [f"{rows:,}", size, duration(seconds), duration(cpu), f"{megabytes:.0f} MB"]


def _run_command(log: Path) -> tuple[float, float, float]:
    """The command says its own peak, since `wait4` would count this process's too."""
    program = "import app.cli; app.cli.main(); print(open('/proc/self/status').read())"
    command = [sys.executable, "-c", program, "advise", str(log), "--html", os.devnull]
    started, before = time.perf_counter(), os.times()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, after = time.perf_counter() - started, os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return seconds, cpu, int(output.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["errors", *_KINDS_OF_LOG])
    if (part := parser.parse_args().part) != "errors":
        timings = (
            speed(_KINDS_OF_LOG[part](), [_MILLION], 2)
            if part
            else speed(as_csv(_busy_desk(_MILLION)), [1000, 10_000, 100_000, _MILLION], 3)
        )
        print_table(["Rows", "File", "Whole command", "CPU time", "Peak memory"], timings)
        return
    verdicts = ["`adopt`", "`order_only`", "`no_gain`", "`unreliable`"]
    print_table(["Identical servers", "Logs", *verdicts], false_alarms())
    figures = ["Interval covers the truth", "Mean error, points", "Median interval, points"]
    print_table(["True gain of 10% or more", "Logs", "`adopt`", *figures], true_gains())


if __name__ == "__main__":
    main()
