"""The whole of `thresholdq plan`, from its start to its output, on a large log and a long forecast.

Run it with `python -m benchmarks.plan_command`.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import duration, print_table, run_parts

_EXAMPLES = Path(__file__).parents[1] / "examples"
_HEADING = ["Input", "File", "Time", "Processor time", "Peak memory", "Output"]
_PER_PUSH = 3  # builds, on average
_RUSH = 8  # times the usual rate, for two hours of each day


def builds(jobs: int, pushes_per_hour: float) -> str:
    """An export of GitHub's jobs, which come in bursts, each on a single-use runner."""
    random = np.random.default_rng(0)
    pushes = random.exponential(3600 / pushes_per_hour / _RUSH, _RUSH * jobs).cumsum()
    pushes = pushes[(pushes // 7200 % 12 == 3) | (random.random(len(pushes)) < 1 / _RUSH)]
    created = pushes.repeat(random.geometric(1 / _PER_PUSH, len(pushes)))[:jobs]
    started = created + random.uniform(3, 12, jobs)
    completed = started + random.lognormal(5.5, 0.7, jobs)
    origin = np.datetime64("2025-03-03T08:00:00")
    times = [(origin + each.astype(int)).astype(str) for each in (created, started, completed)]
    rows = (
        f"{a}Z,{b}Z,{c}Z,success,runner-{n}\n"
        for n, (a, b, c) in enumerate(zip(*times, strict=True))
    )
    return "created_at,started_at,completed_at,conclusion,runner_name\n" + "".join(rows)


def _half_hours(days: int) -> str:
    starts = np.datetime64("2025-01-01T00:00") + 30 * np.arange(48 * days)
    means = 60 - 55 * np.cos(np.arange(len(starts)) * np.pi / 24)
    calls = np.random.default_rng(0).poisson(means)
    return "start,calls\n" + "".join(f"{s},{n}\n" for s, n in zip(starts, calls, strict=True))


def _write(file: str, make: Callable[[], str]) -> int:
    return Path(file).write_text(make())


def _measured(label: str, request: str, flag: str, make: Callable[[], str]) -> list[str]:
    with tempfile.NamedTemporaryFile() as file, tempfile.TemporaryFile() as output:
        # Made in another process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            size = pool.submit(_write, file.name, make).result()
        command = Path(sys.executable).with_name("thresholdq")
        started = time.perf_counter()
        child = subprocess.Popen(
            [command, "plan", _EXAMPLES / request, flag, file.name, "--json"], stdout=output
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if child.returncode:
            sys.exit("The command failed.")
        sizes = size / 1e6, usage.ru_maxrss / 1024, output.tell() / 1e6
    times = map(duration, (seconds, usage.ru_utime + usage.ru_stime))
    return [label, f"{sizes[0]:.1f} MB", *times, f"{sizes[1]:.0f} MB", f"{sizes[2]:.2f} MB"]


def log() -> None:
    """A million builds, over three months or so."""
    make = partial(builds, 1_000_000, pushes_per_hour=100)
    print_table(_HEADING, [_measured("1,000,000 builds", "runners.json", "--log", make)])


def forecast() -> None:
    """A year of half-hours, for three kinds."""
    row = _measured("17,520 half-hours", "staff.json", "--forecast", partial(_half_hours, 365))
    print_table(_HEADING, [row])


if __name__ == "__main__":
    run_parts(__doc__, log, forecast)
