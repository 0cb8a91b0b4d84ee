"""What a released version stored must keep opening, and its processes must be able to work with us.

Each file in tests/data/stored holds the keys that one version really wrote, in a form that any
Redis can load, and the answers that it gave. Add a file for a new format. Never edit an old one.
"""

import base64
import json
import zlib

import pytest

from app.jobs import keys
from app.jobs.record import Record
from app.jobs.run import Run
from app.jobs.store import JobStore
from app.settings import Settings
from app.tasks.table import TASKS
from tests.harness import ROOT, WAIT, RedisServer, eventually, fleet
from tests.reference import PAPER_REQUEST

STORED = {
    path.stem: json.loads(path.read_text())
    for path in sorted((ROOT / "tests" / "data" / "stored").glob("*.json"))
}
RULE = {"thresholds": [1, 3, 8, 14, 15]}


@pytest.fixture(scope="module")
def service(launch_for_module):
    return launch_for_module()


def records_in(stored):
    for command, key, *values in stored["commands"]:
        if command == "SET" and key.startswith(keys.record("")):
            yield key.removeprefix(keys.record("")), base64.b64decode(values[0])


def task_for(kind, request):
    return TASKS[kind].from_request(TASKS[kind].request_model.model_validate(request))


def test_every_format_has_a_fixture():
    found = {json.loads(text[9:])["format"] for s in STORED.values() for _, text in records_in(s)}
    assert found == set(keys.FORMATS)


@pytest.mark.parametrize("name", STORED)
def test_stored_jobs_open_and_pending_ones_finish(service, name):
    stored = STORED[name]
    with service.redis() as redis:
        with redis.pipeline() as pipeline:
            pipeline.flushdb()
            for command, key, *values in stored["commands"]:
                pipeline.execute_command(command, key, *map(base64.b64decode, values))
            pipeline.execute()

        for path, answer in stored["answers"].items():
            assert service.get(path).json() == answer
        for path, thresholds in stored["pending"].items():
            job = service.get(path, headers=WAIT).json()
            assert job["status"] == "succeeded", job
            assert job["result"].get("thresholds") == thresholds  # A plan or advice has none.
        for route, request, path in stored["cached"]:
            reply = service.post(route, json=request)
            assert (reply.status_code, reply.headers["location"]) == (200, path)
            assert service.get(path).json() == stored["answers"][path]

        for job_id, before in records_in(stored):  # The API that wrote them can still read them.
            old, new = json.loads(before[9:]), json.loads(redis.get(keys.record(job_id))[9:])
            assert new.keys() == old.keys()
            assert (new["format"], new["parameters"]) == (old["format"], old["parameters"])
        eventually(lambda: not redis.exists(*map(keys.runs, keys.FORMATS)))


@pytest.mark.parametrize("name", STORED)
def test_a_record_is_written_back_as_it_was_read(name):
    for job_id, stored in records_in(STORED[name]):
        assert json.loads(Record.decode(job_id, stored).encode()[9:]) == json.loads(stored[9:])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    server = RedisServer(tmp_path_factory.mktemp("redis"))
    opened = JobStore(Settings(redis_url=server.url))
    yield opened
    opened.redis.close()
    server.kill()


@pytest.mark.parametrize(
    ("kind", "body", "offered"),
    [
        ("solve", PAPER_REQUEST, True),
        ("evaluate", PAPER_REQUEST | RULE, True),
        ("solve", {"arrival_rate": 1, "servers": [{"service_rate": 1, "count": 1001}]}, False),
        ("evaluate", PAPER_REQUEST | RULE | {"patience": 2}, False),
        ("evaluate", PAPER_REQUEST | {"thresholds": [1, 3, 8, 14, None]}, False),
        ("evaluate", fleet(40, 0.7) | {"thresholds": list(range(1, 41))}, False),
    ],
)
def test_a_first_format_worker_is_offered_only_what_it_can_do(store, kind, body, offered):
    task = task_for(kind, body)
    store.redis.flushdb()
    store.submit(task, Run.new("small", task.job_id()), "test")
    # These are all that it pops from, and all that it recovers from.
    watched = store.redis.exists("rq:queue:thresholdq-small", "thresholdq:runs")
    version = json.loads(store.redis.get(keys.record(task.job_id()))[9:])["format"]
    assert (watched, version) == ((2, 1) if offered else (0, keys.FORMAT))


def test_new_parameters_get_new_ids():
    extras = [{}, {"patience": 2}, {"patience": 3}, {"patience": 2, "abandonment_cost": 1}]
    ids = [task_for("evaluate", PAPER_REQUEST | RULE | extra).job_id() for extra in extras]
    assert ids[0] == "22b133e9888d8f13e6672a2d873e0b53"
    assert len(set(ids)) == len(ids)


def test_a_newer_record_is_neither_served_nor_replaced(service):
    request = fleet()
    job_id = service.solve(request)["id"]
    text = json.dumps({"format": keys.FORMAT + 1}).encode()
    newer = b"%08x " % zlib.crc32(text) + text
    with service.redis() as redis:
        redis.set(keys.record(job_id), newer)
        path = f"/solve/{job_id}"
        for reply in service.get(path), service.delete(path), service.post("/solve", json=request):
            assert reply.status_code == 503
            assert "later version" in reply.json()["detail"]
        assert redis.get(keys.record(job_id)) == newer


@pytest.mark.parametrize("case", json.loads((ROOT / "tests/data/released_ids.json").read_text()))
def test_a_released_request_keeps_its_id(case):
    assert task_for(case["kind"], case["request"]).job_id() == case["id"]
