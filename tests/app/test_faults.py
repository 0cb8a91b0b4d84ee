"""Whatever dies, an accepted job ends in a true final state."""

import pickle

import psutil
import pytest

from app.jobs import keys
from app.jobs.record import Record
from app.jobs.store import MAX_ATTEMPTS
from tests.harness import LARGE, eventually, fleet, is_gone, kill

# Each costs a worker's restart, and asks of the store only what the tests on both stores ask too.
on_one_store = pytest.mark.parametrize("either", ["embedded"], indirect=True)


def attempts(service, job_id):
    with service.redis() as redis:
        return Record.decode(job_id, redis.get(keys.record(job_id))).attempts


@on_one_store
def test_a_killed_child_is_retried(either):
    job_id, child = either.start_long_job()
    child.kill()
    assert either.outcome(job_id)["status"] == "succeeded"


def test_a_killed_worker_takes_its_child_along_and_the_job_is_recovered(either):
    job_id, child = either.start_long_job()
    child.parent().kill()
    eventually(lambda: is_gone(child))
    assert either.outcome(job_id)["status"] == "succeeded"


@on_one_store
def test_sigterm_hands_the_job_back_without_using_up_an_attempt(either):
    job_id, child = either.start_long_job()
    worker = child.parent()
    worker.terminate()
    eventually(lambda: is_gone(worker))
    assert either.outcome(job_id)["status"] == "succeeded"
    assert attempts(either, job_id) == 1


@on_one_store
@pytest.mark.slow
def test_sigterm_to_the_whole_tree_uses_up_no_attempt(either):
    job_id, child = either.start_long_job()
    for process in [*reversed(either.descendants()), psutil.Process(either.process.pid)]:
        process.terminate()
    child.resume()
    either.process.wait(30)
    either.start()
    assert either.outcome(job_id)["status"] == "succeeded"
    assert attempts(either, job_id) == 1


@on_one_store
def test_sigterm_just_as_a_job_is_taken(either):
    either.solve(fleet(LARGE))
    worker = either.child("worker large")
    job_id = either.post("/solve", json=fleet(LARGE)).json()["id"]
    worker.terminate()
    assert either.outcome(job_id)["status"] == "succeeded"


def test_a_job_popped_by_a_worker_that_dies_before_claiming_it(either):
    either.solve(fleet())
    worker = either.child("worker small")
    worker.suspend()  # Its blocking pop stays open, and takes the job.
    job_id = either.post("/solve", json=fleet()).json()["id"]
    worker.kill()
    assert either.outcome(job_id)["status"] == "succeeded"


@on_one_store
def test_a_job_that_always_kills_its_worker_fails_and_says_so(either):
    request = fleet(LARGE)
    job_id, child = either.start_long_job(request)
    kill(child.parent())
    for _ in range(MAX_ATTEMPTS - 1):
        kill(either.freeze_running_job())
    job = either.outcome(job_id)
    assert job["status"] == "failed"
    assert "worker died on each of 3 attempts" in job["error"]["detail"]
    assert either.solve(request)["error"] is None


@on_one_store
def test_a_cancel_outlives_a_dead_worker(either):
    job_id, child = either.start_long_job()
    child.parent().kill()
    either.delete(f"/solve/{job_id}")
    either.solve(fleet(LARGE))
    assert either.job(job_id)["status"] == "cancelled"


@on_one_store
def test_the_whole_service_killed_in_mid_job(either):
    cached = either.solve(fleet())
    job_id, _ = either.start_long_job()
    waiting_id = either.post("/solve", json=fleet(LARGE)).json()["id"]
    processes = either.descendants()
    either.process.kill()
    either.process.wait()
    eventually(lambda: all(map(is_gone, processes)))
    either.start()
    assert either.job(cached["id"]) == cached
    assert either.outcome(job_id)["status"] == either.outcome(waiting_id)["status"] == "succeeded"


def test_nothing_in_redis_is_unpickled_or_called(either, tmp_path):
    marker = tmp_path / "ran"

    class Payload:
        def __reduce__(self):
            return open, (str(marker), "w")

    running_id, _ = either.start_long_job()
    waiting_id = either.post("/solve", json=fleet(LARGE)).json()["id"]
    with either.redis() as redis:
        (key,) = redis.keys(f"rq:job:*{waiting_id}*")
        call = f'["builtins.open", null, ["{marker}", "w"], {{}}]'
        poison = {"data": call, "meta": pickle.dumps(Payload()), "result": pickle.dumps(Payload())}
        redis.hset(key, mapping=poison | {"success_callback_name": "this.s"})
    either.delete(f"/solve/{running_id}")
    assert either.outcome(waiting_id)["status"] == "succeeded"
    assert not marker.exists()
    assert "Zen of Python" not in either.log
