"""The API under large and abandoned requests: `python -m benchmarks.overload`.

Each row sends its requests all at once to a `thresholdq serve` with default settings, and cancels
the jobs that it makes. Meanwhile both probes are called in turn. Memory is the peak of the API
process, together with any in which it draws a report.
"""

import http.client
import json
import socket
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import duration, print_table
from tests.harness import ROOT, WAIT, Service, eventually, fleet

_MIB = 2**20
_RULE = b'{"servers":[{"service_rate":2}],"thresholds":[1],"trace":'
_TARGETS = {"targets": {"service_level": {"within": 0.001, "share": 0.9}}}

_Call = tuple[str, bytes | None]  # With no body, it is a GET.


def _call(service: Service, method: str, path: str, body: bytes | None = None) -> int:
    connection = http.client.HTTPConnection("127.0.0.1", service.port, timeout=600)
    connection.request(method, path, body)
    reply = connection.getresponse()
    while reply.read(_MIB):
        pass
    connection.close()
    if reply.status == 202:
        _call(service, "DELETE", reply.headers["location"])
    return reply.status


def _timed(service: Service, method: str, path: str, body: bytes | None = None) -> float:
    started = time.perf_counter()
    _call(service, method, path, body)
    return time.perf_counter() - started


def _largest_plan(service: Service) -> tuple[str, bytes, int]:
    """Its path, its request and the size of its result."""
    periods = [{"length": "15 min", "jobs": 20 + n % 7} for n in range(40_000)]
    request = json.loads((ROOT / "examples" / "staff.json").read_text()) | {"periods": periods}
    path = service.post("/plan", json=request).headers["location"]
    eventually(lambda: service.get(path, headers=WAIT).json()["status"] == "succeeded", 600)
    return path, json.dumps(request).encode(), len(service.get(path).content)


def _crowds(service: Service) -> Iterator[tuple[str, list[_Call]]]:
    rows = b",".join(b'"%d":{"arrival":%d,"work":1}' % (n, n) for n in range(1_600_000))
    by_index = "/simulate", _RULE + b"{" + rows + b"}}"
    yield f"A trace of {len(rows) / _MIB:.0f} MiB in the wrong shape", [by_index]
    whole = b",".join(b"%.3f" % (n / 4) for n in range(1, 2_000_001))
    trace = "/simulate", _RULE + b'{"arrival":[%b],"work":[%b],"patience":[%b]}}' % ((whole,) * 3)
    yield f"6 traces of {len(trace[1]) / _MIB:.0f} MiB", [trace] * 6
    log = "/advise", b"arrival,start,end,server\n".ljust(128 * _MIB, b"\n")
    yield "6 logs of 128 MiB", [log] * 6
    systems = [{"arrival_rate": 1, "servers": [{"service_rate": 1}] * 390}] * 1000
    batch = "/heuristic/batch", json.dumps({"systems": systems}).encode()
    yield f"20 batches of {len(batch[1]) / _MIB:.0f} MiB", [batch] * 20
    pool = {"arrival_rate": 1, "servers": [{"name": "a", "service_rate": 1, "count": 10_000}]}
    yield "100 fleets of 10,000 servers", [("/optimize", json.dumps(pool).encode())] * 100
    named = {
        "arrival_rate": 1,
        "servers": [{"name": "🚚" * 200, "service_rate": 1, "count": 10_000}],
    }
    names = "/heuristic/batch", json.dumps({"systems": [named] * 100}).encode()
    yield "2 batches that answer with 800 MB of names", [names] * 2
    path, request, size = _largest_plan(service)
    plans: list[_Call] = [(path, None)] * 40 + [("/plan", request)] * 4
    yield f"44 requests for a plan of {size / 1e6:.0f} MB", plans
    reports: list[_Call] = [(f"{path}/report", None)] * 10
    yield "10 of its report", reports
    yield (
        "All of these together",
        [*reports, *plans, names, *[trace] * 6, by_index, *[log] * 6, *[batch] * 20],
    )


def _mb_with_report(api: psutil.Process) -> int:
    with suppress(psutil.NoSuchProcess):
        drawing = [child for child in api.children() if "report" in str(child.cmdline())]
        return sum(int(process.memory_info().rss) for process in (api, *drawing)) >> 20
    return 0


def _memory_rows(service: Service) -> Iterator[list[str]]:
    api = service.child("roles api")
    process = Path(f"/proc/{api.pid}")
    for name, posts in _crowds(service):
        (process / "clear_refs").write_text("5")  # Forget the peak so far.
        slowest, together = 0.0, 0
        with ThreadPoolExecutor(len(posts)) as pool:
            replies = [
                pool.submit(_call, service, "POST" if body else "GET", path, body)
                for path, body in posts
            ]
            while not all(reply.done() for reply in replies):
                for probe in ("live", "ready"):
                    slowest = max(slowest, _timed(service, "GET", f"/health/{probe}"))
                together = max(together, _mb_with_report(api))
                time.sleep(0.02)
        peak = int((process / "status").read_text().partition("VmHWM:")[2].split()[0]) >> 10
        statuses = sorted(Counter(reply.result() for reply in replies).items())
        answers = ", ".join(f"{count} × {status}" for status, count in statuses)
        yield [name, answers, f"{max(peak, together):,} MB", duration(slowest)]


def _abandoned_rows(service: Service) -> Iterator[list[str]]:
    api, quick = service.child("roles api"), json.dumps(fleet(301)).encode()
    searches = [fleet(40) | _TARGETS for _ in range(100)]
    for name, path, bodies in [
        ("60 searches for a service level", "/optimize", searches[:60]),
        ("A batch of 100", "/optimize/batch", [{"systems": searches}]),
    ]:
        callers = [socket.create_connection(("127.0.0.1", service.port)) for _ in bodies]
        for caller, body in zip(callers, map(json.dumps, bodies), strict=True):
            head = f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n"
            caller.sendall((head + body).encode())
        time.sleep(0.3)
        for caller in callers:
            caller.close()
        hung_up = time.perf_counter()
        seconds = _timed(service, "POST", "/heuristic", quick)
        while api.cpu_percent(0.1) > 20:
            pass
        yield [name, duration(seconds), duration(time.perf_counter() - hung_up)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        running = Service(Path(folder))
        try:
            print_table(["At once", "Answers", "Memory", "Slowest probe"], _memory_rows(running))
            heading = ["Abandoned", "Next /heuristic, 301 servers", "Until the API is idle"]
            print_table(heading, _abandoned_rows(running))
        finally:
            running.stop()
