"""What a job costs beyond its mathematics: `python -m benchmarks.jobs`.

One client on one connection posts five-server solves to `thresholdq serve` with `Prefer: wait`.
Each new fleet is followed by the same request again, which is then cached. The embedded server
writes every change to disk before it answers. Memory is resident, summed over both workers and
their children, so pages that they share count more than once.
"""

import http.client
import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import duration, print_table
from tests.harness import LARGE, WAIT, Service, eventually, fleet

_JOBS = 1000


def _latencies(service: Service, jobs: int) -> tuple[list[float], list[float]]:
    connection = http.client.HTTPConnection("127.0.0.1", service.port)  # httpx would add 1 ms.
    new: list[float] = []
    cached: list[float] = []
    for _ in range(jobs):
        body = json.dumps(fleet(5)).encode()
        for times in (new, cached):
            started = time.perf_counter()
            connection.request("POST", "/solve", body, WAIT)
            reply = connection.getresponse().read()
            times.append(time.perf_counter() - started)
            if json.loads(reply)["status"] != "succeeded":
                raise RuntimeError(reply)
    connection.close()
    return new, cached


def _latency_rows(service: Service) -> Iterator[list[str]]:
    new, cached = _latencies(service, _JOBS)
    for name, times in ("New", new), ("Cached", cached):
        median, tail = statistics.median(times), statistics.quantiles(times, n=100)[-1]
        yield [name, duration(median), duration(tail), f"{median / statistics.median(cached):.1f}"]


def _memory_rows(service: Service) -> Iterator[list[str]]:
    def resident() -> str:
        workers = [service.child(f"worker {lane}") for lane in ("small", "large")]
        processes = workers + [child for worker in workers for child in worker.children()]
        return f"{sum(process.memory_info().rss for process in processes) / 2**20:.0f} MB"

    yield [f"{_JOBS:,} small jobs", resident()]
    _latencies(service, _JOBS)
    yield [f"{2 * _JOBS:,} small jobs", resident()]
    service.solve(fleet(LARGE + 2))
    eventually(lambda: not service.child("worker large").children())
    yield [f"Those, and a solve of {LARGE + 2} servers", resident()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        running = Service(Path(folder))
        try:
            print_table(["Solve", "Median", "99th percentile", "× cached"], _latency_rows(running))
            print_table(["After", "Workers' memory"], _memory_rows(running))
        finally:
            running.stop()
