"""Results and answers of many megabytes: whole, and cheap for the API however many ask."""

import json
import socket
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from app.jobs import keys
from app.present.stored import Wanted, draw_apart
from tests.app.test_overload import MIB, growth_in_mb
from tests.harness import ROOT, WAIT, eventually

AWKWARD = '"},"error":null,"warnings":["\\'  # what marks a result's parts in its record
MANY = {
    "arrival_rate": 5000,
    "servers": [
        {"name": AWKWARD, "service_rate": 2, "operating_cost": 1, "count": 5000},
        {"service_rate": 1, "count": 5000},
    ],
    "thresholds": [1] * 10_000,
}
LONG_NAME = "🚚" * 200
YEAR = {
    "servers": [{"name": "expert", "service_time": 1, "count": 3}],
    "periods": [{"name": AWKWARD + LONG_NAME[30:], "length": 1, "jobs": 0.5}] * 10_000,
    "targets": {"mean_wait": 1},
}


@pytest.fixture(scope="module")
def service(launch_for_module):
    return launch_for_module()


@pytest.fixture(scope="module")
def year(service):
    posted = service.post("/plan", json=YEAR, headers=WAIT)
    assert len(posted.content) > 12 * MIB, posted.text[:300]
    return posted.headers["location"]


def stored_job(service, path):
    with service.redis() as redis:
        return json.loads(redis.get(keys.record(path.rpartition("/")[2]))[9:])["job"]


@pytest.mark.parametrize(
    ("route", "body"),
    [("/evaluate", MANY), ("/simulate", MANY | {"traffic": {"jobs": 50_000}}), ("/plan", YEAR)],
    ids=["evaluate", "simulate", "plan"],
)
def test_a_long_result_is_served_as_stored_with_its_callers_part(service, year, route, body):
    posted = service.post(route, json=body, headers=WAIT)
    path, job = posted.headers["location"], posted.json()
    stored, got = stored_job(service, path), service.get(path)
    assert got.json() == service.delete(path).json() == stored
    assert service.client.head(path).headers["content-length"] == str(len(got.content))

    own = {field: job.pop(field, []) for field in ("warnings", "warning_codes")}
    assert own["warning_codes"] == ([] if route == "/plan" else ["some_costs_missing"])
    names = job.pop("names")
    assert names[0] in {"expert", f"{AWKWARD}-1"}
    merged = {field: own[field] + stored["result"][field] for field in own}
    assert job == stored | {"result": stored["result"] | merged | {"names": names}}


def test_callers_who_do_not_read_hold_next_to_nothing(service, year):
    def crowd():
        with ExitStack() as stack:
            for _ in range(40):
                caller = stack.enter_context(socket.create_connection(("127.0.0.1", service.port)))
                caller.sendall(f"GET {year} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
                assert caller.recv(12) == b"HTTP/1.1 200"
            return service.post("/advise", headers={"Upload-Length": str(128 * MIB)}).status_code

    status, growth = growth_in_mb(service, crowd)
    assert (status, growth < 200) == (204, True)


@pytest.mark.slow
def test_reports_are_drawn_one_at_a_time(service, year):
    def draw(_):
        return service.get(f"{year}/report").text.count("<tr>")

    with ThreadPoolExecutor(4) as pool:
        rows, growth = growth_in_mb(service, lambda: set(pool.map(draw, range(4))))
    assert min(rows) > 10_000
    assert growth < 300
    endless = service.get(f"{year}/report", params={"name": LONG_NAME})
    assert endless.json()["detail"].startswith("name: Each period")


@pytest.mark.parametrize("kind", ["advise", "plan"])
def test_a_report_drawn_apart_is_the_same_page(service, kind):
    bodies = {
        "advise": (ROOT / "examples" / "helpdesk.csv").read_bytes(),
        "plan": json.dumps(YEAR | {"periods": YEAR["periods"][:3]}),
    }
    path = service.post(f"/{kind}", content=bodies[kind], headers=WAIT).headers["location"]
    result = json.dumps(service.get(path).json()["result"]).encode()
    assert draw_apart(Wanted(kind), [result]) == service.get(f"{path}/report").content


def test_a_result_too_long_to_draw_is_still_served(service, year):
    key = keys.record(year.rpartition("/")[2])
    with service.redis() as redis:
        stored = redis.get(key)
        longer = stored[9:].replace(b'"jobs":0.5', b'"jobs":0.5'.ljust(4000))
        redis.set(key, b"%08x " % zlib.crc32(longer) + longer)
        refusal, whole = service.get(f"{year}/report"), service.client.head(year)
        redis.set(key, stored)
    assert (refusal.status_code, "thresholdq plan --html" in refusal.text) == (422, True)
    assert int(whole.headers["content-length"]) > 64 * MIB


def test_a_report_whose_process_is_killed_says_so(service, year):
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(service.get, f"{year}/report")
        eventually(service.child("roles api").children)[0].kill()
    assert (reply.result().status_code, "was killed" in reply.result().text) == (500, True)


def test_a_result_that_is_replaced_on_its_way_is_cut_short(service, year):
    key = keys.record(year.rpartition("/")[2])
    with service.redis() as redis, service.client.stream("GET", year) as reply:
        stored = redis.get(key)
        other = stored[9:].replace(b'"jobs":0.5', b'"jobs":0.7')
        redis.set(key, b"%08x " % zlib.crc32(other) + other)
        with pytest.raises(httpx.RemoteProtocolError):
            reply.read()
        redis.set(key, stored[:-1000] + b"0" * 1000)
        assert service.get(year).status_code == 404
        redis.set(key, stored)


def test_a_batch_never_holds_its_names(service):
    fleet = {
        "arrival_rate": 1,
        "servers": [{"name": LONG_NAME, "service_rate": 1, "count": 10_000}],
    }

    def length():
        with service.client.stream("POST", "/heuristic/batch", json={"systems": [fleet] * 40}) as r:
            return sum(map(len, r.iter_raw()))

    received, growth = growth_in_mb(service, length)
    one = service.post("/heuristic", json=fleet)
    assert one.json()["names"][-1] == f"{LONG_NAME}-10000"
    assert received == len('{"results":[]}') + 40 * len(one.content) + 39
    assert growth < 150
