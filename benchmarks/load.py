"""The running service under load, on loopback: `python -m benchmarks.load`. Needs wrk."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

from benchmarks.common import duration, print_table, timed
from examples.dispatcher import FLEET
from tests.harness import WAIT, Service, eventually, fleet, free_port

_ROUNDS, _SECONDS = 7, 1  # Enough for a steady median, in about two minutes.
_BATCH_SECONDS = 4  # wrk counts only finished requests, and a batch can take a second.
_UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}


class Load(NamedTuple):
    """What wrk saw."""

    per_second: float
    p99: float


def wrk(url: str, body: object, connections: int = 32, seconds: int = _SECONDS) -> Load:
    """Post one body over and over. Any answer but a 2xx ends the benchmark."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(f'wrk.method = "POST"\nwrk.body = [==[{json.dumps(body)}]==]\n')
        script.write('wrk.headers["Content-Type"] = "application/json"\n')
        script.flush()
        options = ["-t1", f"-c{connections}", f"-d{seconds}s", f"-T{2 * seconds}s", "--latency"]
        report = subprocess.check_output(["wrk", *options, "-s", script.name, url], text=True)
    found = re.search(r"99%\s+([\d.]+)(\w+).*Requests/sec:\s+([\d.]+)", report, re.DOTALL)
    if not found or not float(found[3]) or "Non-2xx" in report or "Socket errors" in report:
        sys.exit(report)
    return Load(float(found[3]), float(found[1]) * _UNITS[found[2]])


def throughput(client: httpx.Client, bare_url: str) -> None:
    """The cases take turns, so that a slow spell of the machine falls on all alike."""
    client.post("/solve", json=FLEET, headers=WAIT)
    batch = {"systems": [FLEET | {"arrival_rate": 1 + n / 30} for n in range(1000)]}
    url = str(client.base_url)
    cases: dict[str, tuple[str, Any] | tuple[str, Any, int, int]] = {
        "Bare FastAPI route": (bare_url, FLEET),
        "/optimize": (f"{url}/optimize", FLEET),
        "/heuristic": (f"{url}/heuristic", FLEET),
        "/predict": (f"{url}/predict", FLEET),
        "/solve, cached": (f"{url}/solve", FLEET),
        "/optimize/batch of 1,000": (f"{url}/optimize/batch", batch, 2, _BATCH_SECONDS),
        "/optimize/batch, one caller": (f"{url}/optimize/batch", batch, 1, _BATCH_SECONDS),
        "/heuristic/batch of 1,000": (f"{url}/heuristic/batch", batch, 2, _BATCH_SECONDS),
        "/predict/batch of 1,000": (f"{url}/predict/batch", batch, 2, _BATCH_SECONDS),
    }
    rounds = [{name: wrk(*case) for name, case in cases.items()} for _ in range(_ROUNDS)]
    rates = {
        name: statistics.median(loads[name].per_second for loads in rounds)
        * (1000 if "batch" in name else 1)
        for name in cases
    }

    def compared(name: str) -> str:
        if "batch" in name:
            return f"{rates[name] / rates[name.partition('/batch')[0]]:.1f}× single calls"
        return f"{rates[name] / rates['Bare FastAPI route']:.0%} of bare"

    print_table(
        ["Route", "Fleets per second", "Compared"],
        ([name, f"{rate:,.0f}", compared(name)] for name, rate in rates.items()),
    )


def latency(client: httpx.Client) -> None:
    """/heuristic alone and beside large requests, which are timed too."""
    url = f"{client.base_url}/heuristic"
    rows = {"/heuristic p99, 8 connections": wrk(url, FLEET, connections=8).p99}

    huge = fleet(10_000, load=0.7)
    with ThreadPoolExecutor() as pool:
        beside = pool.submit(wrk, f"{client.base_url}/optimize", huge, connections=1)
        rows["The same, beside one /optimize of 10,000 servers after another"] = wrk(
            url, FLEET, connections=8
        ).p99
        beside.result()
    content = json.dumps(huge)
    rows["One such /optimize, alone"], _ = timed(
        lambda: client.post("/optimize", content=content).raise_for_status()
    )

    started = time.perf_counter()
    job = client.post("/solve", json=fleet(20, load=0.7))
    rows["/heuristic p99 while 20 servers are being solved"] = wrk(url, FLEET, connections=8).p99
    if client.get(job.headers["location"]).json()["status"] != "running":
        sys.exit("The large solve did not outlast the measurement.")
    while client.get(job.headers["location"], headers=WAIT).json()["status"] == "running":
        pass
    rows["That solve, from POST to result"] = time.perf_counter() - started
    print_table(["Case", "Time"], ([name, duration(seconds)] for name, seconds in rows.items()))


def main() -> None:
    """With the service's default settings, logs included. The bare route logs nothing."""
    with ExitStack() as stack:
        service = Service(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        stack.callback(service.stop)
        port = free_port()
        uvicorn = [sys.executable, "-m", "uvicorn", "benchmarks.bare:app", "--port", str(port)]
        bare = subprocess.Popen([*uvicorn, "--no-access-log"], stderr=subprocess.DEVNULL)
        stack.enter_context(bare)
        stack.callback(bare.terminate)
        eventually(psutil.Process(bare.pid).net_connections)

        throughput(service.client, f"http://127.0.0.1:{port}/")
        latency(service.client)


if __name__ == "__main__":
    main()
