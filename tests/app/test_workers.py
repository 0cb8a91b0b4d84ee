"""What no request can bring about, with real workers and a kind of job made for the purpose."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import time
import zlib

import psutil
import pytest
from redis import RedisError
from redis.exceptions import OutOfMemoryError

from app.jobs import keys
from app.jobs.record import NewerRecordError, Record
from app.jobs.run import Run
from app.jobs.store import MAX_ATTEMPTS, JobStore
from app.settings import Settings
from app.tasks.table import TASKS
from tests.app.odd_tasks import Odd
from tests.harness import ROOT, RedisServer, environment, eventually, is_gone

TIME_OUT = 4


class Workshop:
    def __init__(self, folder):
        self.server, self._log = RedisServer(folder), folder / "log"
        self.store = JobStore(Settings(redis_url=self.server.url))
        self.redis = self.store.redis
        self.workers = {lane: self.start(lane) for lane in keys.LANES}

    def start(self, lane):
        variables = environment(redis_url=self.server.url, job_timeout=TIME_OUT)
        command = [sys.executable, "-m", "tests.app.odd_tasks", lane]
        with self._log.open("ab") as log:
            return subprocess.Popen(command, env=variables, cwd=ROOT, stderr=log)

    @property
    def log(self):
        return self._log.read_text()

    def submit(self, lane="small", **request):
        task = Odd.from_request(request)
        return self.store.submit(task, Run.new(lane, task.job_id()), "test").job.id

    def record(self, job_id):
        return Record.decode(job_id, self.redis.mget(keys.record(job_id))[0])

    def running(self, lane, **request):
        job_id = self.submit(lane, **request)
        eventually(lambda: getattr(self.record(job_id).job.progress, "done", None))
        (child,) = psutil.Process(self.workers[lane].pid).children()
        return job_id, child

    def ended(self, job_id):
        eventually(lambda: not self.record(job_id).job.pending)
        only_the_record = [keys.record(job_id).encode()]
        assert self.redis.keys(f"thresholdq:*{job_id}*") == only_the_record
        eventually(lambda: self.redis.keys(f"*{job_id}*") == only_the_record, 10)  # RQ's go next.
        return self.record(job_id)

    def pid(self, lane="small", **request):
        return self.ended(self.submit(lane, **request)).job.result["pid"]


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(TASKS, Odd.kind, Odd)
        workshop = Workshop(tmp_path_factory.mktemp("workshop"))
        yield workshop
    for worker in workshop.workers.values():
        worker.kill()
        worker.wait()
    workshop.redis.close()
    workshop.server.kill()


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
    assert (record.job.status, record.job.result, record.attempts) == ("failed", None, 1)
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
    slow = shop.submit(gate=str(gate), payload=b"a log")
    shop.pid()
    assert shop.record(slow).run.lane == "large"
    gate.touch()
    record = shop.ended(slow)
    assert record.attempts == 1
    assert record.job.result["digest"] == hashlib.sha256(b"a log").hexdigest()


def test_a_large_payload_is_stored_once_and_arrives_whole(shop, gate):
    payload = os.urandom(40 * 2**20 + 1)
    job_id, _ = shop.running("large", gate=str(gate), payload=payload)
    assert shop.redis.strlen(keys.record(job_id)) < 1000
    assert shop.redis.ttl(keys.payload(job_id)) == -1
    assert shop.redis.keys(keys.upload("*")) == []
    gate.touch()
    assert shop.ended(job_id).job.result["digest"] == hashlib.sha256(payload).hexdigest()


def test_a_payload_with_no_room_is_refused_and_leaves_nothing(shop):
    shop.redis.config_set("maxmemory", "20mb")
    with pytest.raises(OutOfMemoryError):
        shop.submit(payload=bytes(19 * 2**20))
    shop.redis.config_set("maxmemory", "1gb")
    assert shop.redis.keys(keys.upload("*")) == []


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
    time.sleep(TIME_OUT + 2)
    shop.server.start() if outage == "down" else shop.redis.client_unpause()
    record = shop.ended(job_id)
    assert (record.attempts, record.job.result["pid"]) == (1, child.pid)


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
