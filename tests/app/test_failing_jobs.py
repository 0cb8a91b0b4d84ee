"""Failures that no request can bring about, in a worker with a weakened solver."""

import subprocess
import sys

import pytest
from redis import Redis

from app.jobs import keys
from app.jobs.record import Record, Task
from app.jobs.store import JobStore
from app.settings import Settings
from solver import QueueSystem
from tests.harness import RedisServer, environment, eventually

WORKER = """
from app.jobs import worker
from app.settings import load_settings
from solver import policy_iteration

worker.warm_up = lambda: None
policy_iteration._MAX_ITERATIONS = 1
worker.work(load_settings(), "small")
"""


@pytest.fixture
def redis(tmp_path):
    server = RedisServer(tmp_path)
    yield server
    server.kill()


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (QueueSystem(14, [20, 8, 4, 2, 1], 1, [50, 1, 1, 1, 1]), "did not settle"),
        (QueueSystem(14, range(16, 0, -1)), "the limit is 4 MB"),
    ],
    ids=["no convergence", "too large for the worker"],
)
def test_the_job_fails_once_and_has_no_answer(redis, system, reason):
    store = JobStore(Settings(redis_url=redis.url))
    job_id = store.submit(Task(system), "small", "test").job.id
    variables = environment(redis_url=redis.url, memory_limit_mb=4)
    store.close()
    worker = subprocess.Popen([sys.executable, "-c", WORKER], env=variables)
    with worker, Redis.from_url(redis.url) as client:
        try:
            eventually(lambda: not client.exists(keys.RUNS))
        finally:
            worker.terminate()
        record = Record.decode(job_id, client.get(keys.record(job_id)))
    assert (record.job.status, record.job.result, record.attempts) == ("failed", None, 1)
    assert reason in record.job.error.detail
