"""Real workers and a real Redis with no API, for jobs that misbehave to order."""

import json
import subprocess
import sys

import psutil
import pytest

from app.jobs import keys
from app.jobs.record import Record
from app.jobs.run import Run
from app.jobs.store import JobStore
from app.settings import Settings
from app.tasks.table import TASKS
from tests.app.odd_tasks import Odd
from tests.harness import ROOT, RedisServer, environment, eventually


class Workshop:
    def __init__(self, folder):
        self._clock = folder / "clock"
        self._clock.touch()
        self.server, self._log = RedisServer(folder), folder / "log"
        self.store = JobStore(Settings(redis_url=self.server.url))
        self.redis = self.store.redis
        self.workers = {lane: self.start(lane) for lane in keys.LANES}

    def start(self, lane):
        variables = environment(redis_url=self.server.url)
        command = [sys.executable, "-m", "tests.app.odd_tasks", lane, self._clock]
        with self._log.open("ab") as log:
            return subprocess.Popen(command, env=variables, cwd=ROOT, stderr=log)

    @property
    def log(self):
        return self._log.read_text()

    def pass_time(self, seconds):
        with self._clock.open("ab") as clock:
            clock.write(bytes(seconds))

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
        eventually(lambda: self.redis.keys(f"*{job_id}*") == only_the_record)  # RQ's go next.
        return self.record(job_id)

    def pid(self, lane="small", **request):
        return result_of(self.ended(self.submit(lane, **request)))["pid"]


def result_of(record):
    return json.loads(record.result.head)


def open_workshop(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(TASKS, Odd.kind, Odd)
        workshop = Workshop(tmp_path_factory.mktemp("workshop"))
        yield workshop
    for worker in workshop.workers.values():
        worker.kill()
        worker.wait()
    workshop.redis.close()
    workshop.server.kill()
