"""What a released version stored must keep opening, and the jobs that it left must finish.

Each file in tests/data/stored holds the keys that one version really wrote, in a form that any
Redis can load, and the answers that it gave. Add a file for a new format. Never edit an old one.
"""

import base64
import json
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import Redis

from app.jobs import keys
from app.jobs.migration import adopt_old_queues
from app.jobs.record import Record
from app.tasks.table import TASKS
from tests.harness import ROOT, WAIT, RedisServer, eventually, fleet, kill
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
    assert found == set(range(1, keys.FORMAT + 1))


def load(redis, stored):
    with redis.pipeline() as pipeline:
        pipeline.flushdb()
        for command, key, *values in stored["commands"]:
            pipeline.execute_command(command, key, *map(base64.b64decode, values))
        pipeline.execute()


def assert_pending_ones_finish(service, redis, stored):
    for path, thresholds in stored["pending"].items():
        job = service.get(path, headers=WAIT).json()
        assert job["status"] == "succeeded", job
        assert job["result"].get("thresholds") == thresholds  # A plan or advice has none.
    eventually(lambda: not redis.keys("thresholdq:runs*") and not redis.keys("rq:queue:*"))


def format_at(redis, path):
    return json.loads(redis.get(keys.record(path.rpartition("/")[2]))[9:])["format"]


@pytest.mark.parametrize("name", STORED)
def test_stored_jobs_open_and_pending_ones_finish(service, name):
    stored = STORED[name]
    with service.redis() as redis:
        load(redis, stored)
        adopt_old_queues(redis)
        for path, answer in stored["answers"].items():
            assert service.get(path).json() == answer
        assert_pending_ones_finish(service, redis, stored)

        for route, request, path in stored["cached"]:
            is_outdated = route == "/plan" and format_at(redis, path) < keys.FORMAT
            reply = service.post(route, json=request)
            assert (reply.status_code, reply.headers["location"]) == (200 + 2 * is_outdated, path)
            if is_outdated:
                assert service.get(path, headers=WAIT).json()["status"] == "succeeded"
                assert service.post(route, json=request).status_code == 200
            else:
                assert service.get(path).json() == stored["answers"][path]


def test_a_worker_that_starts_on_old_queues_takes_them_over(service):
    stored = STORED["format-3-pending"]
    with service.redis() as redis:
        load(redis, stored)
        kill(service.child("worker small"))
        assert_pending_ones_finish(service, redis, stored)
        listed = {b"rq:queue:thresholdq-small", b"rq:queue:thresholdq-large"}
        eventually(lambda: redis.smembers("rq:queues") == listed)


def test_old_queues_keep_their_order_and_are_moved_once(tmp_path):
    server = RedisServer(tmp_path)
    try:
        with Redis.from_url(server.url) as redis:
            load(redis, STORED["format-3-pending"])
            waiting = redis.lrange("rq:queue:thresholdq-small-3", 0, -1)
            with ThreadPoolExecutor() as workers:
                list(workers.map(adopt_old_queues, [redis] * 4))
            assert len(waiting) > 1
            assert redis.lrange("rq:queue:thresholdq-small", 0, -1) == waiting
    finally:
        server.kill()


@pytest.mark.parametrize("name", STORED)
def test_a_record_loses_nothing_by_being_written_in_the_current_format(name):
    for job_id, stored in records_in(STORED[name]):
        old, record = json.loads(stored[9:]), Record.decode(job_id, stored)
        new = json.loads(record.encode()[9:])
        assert new.pop("format") == keys.FORMAT
        changed = {"kind", "parameters"} if old["format"] == 1 else set()
        assert {field for field in new if new[field] != old.get(field)} == changed
        assert Record.decode(job_id, record.encode()) == record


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
