"""What no request can bring about, with real workers and a kind of job made for the purpose."""

import hashlib
import json
import os
import signal
import time
import zlib

import psutil
import pytest
from redis import RedisError
from redis.exceptions import OutOfMemoryError

from app.jobs import keys
from app.jobs.engine import HEARTBEAT_TTL
from app.jobs.record import NewerRecordError
from app.jobs.store import MAX_ATTEMPTS
from tests.app.workshop import open_workshop, result_of
from tests.harness import eventually, is_gone


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    yield from open_workshop(tmp_path_factory)


@pytest.fixture
def gate(tmp_path):
    return tmp_path / "gate"


@pytest.mark.parametrize(
    ("does", "status", "detail"),
    [
        ("bug", 500, "a bug in thresholdq (ZeroDivisionError)"),
        ("unsettled", 500, "It did not settle. Be less odd."),
        ("too large", 422, "oddity: It is huge. Be less odd."),
        ("memory", 500, "ran out of memory"),
        ("refused", 422, "Row 7 names Alice twice."),
    ],
)
def test_an_exception_fails_the_job_once_and_says_why(shop, does, status, detail):
    record = shop.ended(shop.submit(does=does, payload=b"a log"))
    assert (record.job.status, record.result, record.attempts) == ("failed", None, 1)
    assert record.job.error.status == status
    assert detail in record.job.error.detail
    logged = [line for line in shop.log.splitlines() if record.job.id in line]
    assert sum("odd_tasks.py" in line for line in logged) == (does == "bug")
    assert "Alice" not in shop.log


def test_a_crash_is_retried_and_named_without_blaming_memory(shop):
    record = shop.ended(shop.submit(does="crash", payload=b"a log"))
    assert record.attempts == MAX_ATTEMPTS
    assert signal.strsignal(signal.SIGUSR1) in record.job.error.detail
    assert "memory" not in record.job.error.detail


def test_the_small_child_lives_on_until_it_has_grown(shop):
    first = shop.pid()
    assert shop.pid() == shop.pid(does="hoard") == first
    assert not psutil.pid_exists(first)
    second = psutil.Process(shop.pid())
    second.kill()
    eventually(lambda: is_gone(second))
    assert shop.ended(shop.submit()).attempts == 1


def test_a_large_jobs_child_ends_with_it(shop):
    assert not psutil.pid_exists(shop.pid("large"))


def test_a_cancel_kills_the_small_child_and_deletes_the_payload(shop, gate):
    job_id, child = shop.running("small", gate=str(gate), payload=b"a log")
    shop.store.cancel(job_id)
    eventually(lambda: is_gone(child))
    assert shop.ended(job_id).job.status == "cancelled"
    assert shop.pid() != child.pid


def test_a_misjudged_job_moves_to_the_large_queue(shop, gate):
    slow, _ = shop.running("small", gate=str(gate), payload=b"a log")
    shop.pass_time(3)
    shop.pid()
    assert shop.record(slow).run.lane == "large"
    gate.touch()
    record = shop.ended(slow)
    assert record.attempts == 1
    assert result_of(record)["digest"] == hashlib.sha256(b"a log").hexdigest()


def test_a_job_that_is_out_of_time_is_killed(shop, gate):
    job_id, child = shop.running("large", gate=str(gate))
    shop.pass_time(601)
    assert "timed out after 600 s" in shop.ended(job_id).job.error.detail
    assert is_gone(child)


def test_a_worker_that_takes_long_over_a_result_is_not_taken_for_dead(shop, gate):
    job_id = shop.submit("large", does="detain the worker", gate=str(gate))
    eventually(gate.with_name("gate-reached").exists)
    run = shop.record(job_id).run
    time.sleep(HEARTBEAT_TTL + 1)
    eventually(lambda: not shop.store.lost_runs())
    gate.touch()
    eventually(lambda: not shop.record(job_id).job.pending)
    assert (shop.record(job_id).job.status, shop.record(job_id).run) == ("succeeded", run)


def test_a_large_payload_is_stored_once_and_arrives_whole(shop, gate):
    payload = os.urandom(40 * 2**20 + 1)
    job_id, _ = shop.running("large", gate=str(gate), payload=payload)
    assert shop.redis.strlen(keys.record(job_id)) < 1000
    assert shop.redis.ttl(keys.payload(job_id)) == -1
    assert shop.redis.keys(keys.upload("*")) == []
    gate.touch()
    assert result_of(shop.ended(job_id))["digest"] == hashlib.sha256(payload).hexdigest()


def test_a_payload_with_no_room_is_refused_and_leaves_nothing(shop):
    shop.redis.config_set("maxmemory", "20mb")
    with pytest.raises(OutOfMemoryError):
        shop.submit(payload=bytes(19 * 2**20))
    shop.redis.config_set("maxmemory", "1gb")
    assert shop.redis.keys(keys.upload("*")) == []


@pytest.fixture
def overfull(shop, gate):
    """A running job and two queued ones, in a Redis that is too full until both logs have gone."""
    running, _ = shop.running("large", gate=str(gate))
    queued = [shop.submit("large", payload=os.urandom(8 * 2**20)) for _ in range(2)]
    shop.redis.config_set("maxmemory", "6mb")
    yield running, *queued
    shop.redis.execute_command("ACL SETUSER default +eval")
    shop.redis.config_set("maxmemory", "1gb")


def test_over_maxmemory_logs_are_cancelled_and_run_and_no_job_is_taken(shop, gate, overfull):
    running, unwanted, wanted = overfull
    assert shop.store.cancel(unwanted).job.status == "cancelled"
    with pytest.raises(OutOfMemoryError):
        shop.submit()
    gate.touch()
    statuses = [shop.ended(job_id).job.status for job_id in (running, unwanted, wanted)]
    assert statuses == ["succeeded", "cancelled", "succeeded"]


def test_over_maxmemory_a_cancel_makes_room_even_without_scripts(shop, gate, overfull):
    running, first, second = overfull
    shop.redis.execute_command("ACL SETUSER default -eval")
    shop.redis.config_set("maxmemory", "14mb")
    with pytest.raises(OutOfMemoryError):
        shop.redis.set("anything", "")
    assert shop.store.cancel(first).job.status == "cancelled"
    gate.touch()
    assert shop.ended(running).job.status == shop.ended(second).job.status == "succeeded"


def test_a_damaged_payload_gives_no_answer(shop, gate):
    blocker, _ = shop.running("large", gate=str(gate))
    job_id = shop.submit("large", payload=b"a log")
    shop.redis.lset(keys.payload(job_id), 0, b"a dog")
    shop.store.cancel(blocker)
    assert "Post it again" in shop.ended(job_id).job.error.detail


def test_sigterm_to_worker_and_child_alike_uses_up_no_attempt(shop, gate):
    job_id, child = shop.running("large", gate=str(gate))
    child.terminate()
    time.sleep(0.3)  # A child that died of it would have been counted by now.
    shop.workers["large"].terminate()
    shop.workers["large"].wait()
    record = shop.record(job_id)
    assert (record.job.status, record.attempts, is_gone(child)) == ("queued", 0, True)
    gate.touch()
    shop.workers["large"] = shop.start("large")
    assert shop.ended(job_id).job.status == "succeeded"


@pytest.mark.parametrize("outage", ["down", "paused"])
def test_a_result_outlasts_an_outage_longer_than_the_time_out(shop, gate, outage):
    job_id, child = shop.running("large", gate=str(gate))
    if outage == "down":
        shop.server.kill()
    else:
        shop.redis.client_pause(60_000, all=False)
    gate.touch()
    with pytest.raises(RedisError):
        shop.submit()
    eventually(lambda: is_gone(child))
    shop.pass_time(601)
    time.sleep(HEARTBEAT_TTL + 1)
    shop.server.start() if outage == "down" else shop.redis.client_unpause()
    record = shop.ended(job_id)
    assert (record.attempts, result_of(record)["pid"]) == (1, child.pid)


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.update(format=keys.FORMAT + 1, job="of another shape"),
        lambda content: content.update(kind="unheard-of"),
        lambda content: content.update(priority=1),
        lambda content: content["parameters"].update(colour="red"),
    ],
    ids=["format", "kind", "field", "parameter"],
)
def test_a_newer_record_is_left_alone(shop, change):
    worker = psutil.Process(shop.workers["small"].pid)
    shop.pid()
    worker.suspend()
    job_id = shop.submit(payload=b"a log")
    record = shop.record(job_id)
    content = json.loads(record.encode()[9:])
    change(content)
    text = json.dumps(content).encode()
    newer = b"%08x " % zlib.crc32(text) + text
    shop.redis.set(keys.record(job_id), newer)
    worker.resume()

    shop.pid()
    assert shop.store.retry(record.run, "It looks abandoned.") is None
    with pytest.raises(NewerRecordError):
        shop.store.cancel(job_id)
    assert shop.redis.get(keys.record(job_id)) == newer
    assert "corrupt" not in shop.log

    shop.redis.set(keys.record(job_id), record.encode())  # as a worker that understands sees it
    assert shop.ended(job_id).job.status == "succeeded"
