"""Our worker as `rq worker` runs it, on a real Redis."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import rq
from rq.exceptions import DequeueTimeout
from rq.utils import now, utcformat
from thresholdq_client.rq import Worker

from benchmarks import rq_fleet
from tests.harness import eventually

NEVER = 10**6


@pytest.fixture
def shop():
    with rq_fleet.shop() as shop:
        yield shop


def ended(shop, count):
    eventually(lambda: len(shop.log("ended")) >= count)
    return [job_id for job_id, _ in shop.log("ended")]


def restamp(shop, job_id, seconds):
    stamp = utcformat(now() + timedelta(seconds=seconds))
    shop.redis.hset(rq.job.Job.key_for(job_id), "enqueued_at", stamp)


def test_racing_workers_take_only_what_the_threshold_allows_and_hold_nothing_when_killed(shop):
    workers = shop.start(3, threshold=4, delay=NEVER)
    jobs = [shop.enqueue() for _ in range(30)]
    assert sorted(ended(shop, 27)) == sorted(jobs[:27])
    for worker in workers:
        worker.kill()
        worker.wait()
    queue = rq.Queue(connection=shop.redis)
    assert (queue.job_ids, queue.intermediate_queue.get_job_ids()) == (jobs[27:], [])

    with subprocess.Popen(**shop.command("--burst", threshold=4, delay=NEVER)) as burst:
        try:
            assert sorted(ended(shop, 30)) == sorted(jobs)
            eventually(lambda: burst.pid not in {each.pid for each in rq.Worker.all(shop.redis)})
        finally:
            burst.kill()  # Once it has signed off, RQ may wait a minute for a thread of its own.


def test_a_job_starts_after_the_delay_whatever_its_producers_clock_says(shop):
    [worker] = shop.start(1, "--worker-ttl", "16", threshold=NEVER, delay="1200 ms")
    before = time.time()
    deleted, job_id = shop.enqueue(), shop.enqueue()
    shop.redis.delete(rq.job.Job.key_for(deleted))
    restamp(shop, job_id, 3600)
    assert ended(shop, 1) == [job_id]  # It has outlasted RQ's time-out of a second, too.
    assert shop.log("started")[0][1] - before >= 1.2
    worker.terminate()
    eventually(lambda: not rq.Worker.count(shop.redis))


class OwnQueue(rq.Queue):
    pass


@pytest.fixture
def pop(shop, monkeypatch):
    """What a worker in this process would take from those queues, within a moment."""
    monkeypatch.setattr(rq.Worker, "bootstrap", lambda _: None)

    def pop(names, threshold):
        monkeypatch.setenv("THRESHOLDQ_THRESHOLD", str(threshold))
        monkeypatch.setenv("THRESHOLDQ_DELAY", "600")
        worker = Worker(names, connection=shop.redis, queue_class=OwnQueue)
        worker.bootstrap()
        try:
            job, queue = worker.queue_class.dequeue_any(worker.queues, 0.5, shop.redis)
        except DequeueTimeout:
            return None
        assert isinstance(queue, OwnQueue)
        return job.id

    return pop


def test_a_jobs_wait_counts_from_before_the_worker_saw_it(shop, pop):
    old, young = shop.enqueue(), shop.enqueue(at_front=True)
    restamp(shop, old, -601)
    shop.enqueue()
    assert [pop(["default"], NEVER) for _ in range(3)] == [young, old, None]
    assert rq.Queue(connection=shop.redis).intermediate_queue.get_job_ids() == [young, old]


def test_several_queues_count_together_and_keep_their_order(shop, pop):
    jobs = [shop.enqueue(queue=name) for name in ("low", "low", "high", "other")]
    assert [pop(["high", "low"], 2) for _ in range(3)] == [jobs[2], jobs[0], None]


def test_one_of_many_that_race_gets_the_job(shop, pop):
    jobs = [shop.enqueue() for _ in range(5)]
    with ThreadPoolExecutor(8) as pool:
        taken = list(pool.map(lambda _: pop(["default"], 5), range(8)))
    assert list(filter(None, taken)) == jobs[:1]


@pytest.mark.parametrize(
    ("threshold", "delay", "name"),
    [(threshold, "1", "THRESHOLD") for threshold in ["", "0", "2.5", "null"]]
    + [("3", delay, "DELAY") for delay in ["", "-1", "inf", "nan", "5/s", "1,5"]],
)
def test_both_settings_are_required(monkeypatch, threshold, delay, name):
    monkeypatch.setenv("THRESHOLDQ_THRESHOLD", threshold)
    monkeypatch.setenv("THRESHOLDQ_DELAY", delay)
    with pytest.raises(ValueError, match=f"THRESHOLDQ_{name} is"):
        Worker.__new__(Worker).bootstrap()


def test_the_command_fails_without_them_and_takes_no_job(shop):
    shop.enqueue()
    result = subprocess.run(**shop.command(threshold=3), capture_output=True, check=False)
    assert (result.returncode, b"THRESHOLDQ_DELAY" in result.stderr) == (1, True)
    assert rq.Queue(connection=shop.redis).count == 1
