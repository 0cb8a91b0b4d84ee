"""The adapter to RQ: its queues, and a worker on its work loop, heartbeats and registries.

An RQ job is no more than the name of a run. docs/architecture.md says what we keep, and why.
"""

import logging
import os
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import FrameType
from typing import Any, Protocol

import rq
from redis import Redis, RedisError
from redis.client import Pipeline
from rq.defaults import DEFAULT_RESULT_TTL
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.suspension import is_suspended
from rq.worker import WorkerStatus

from app.jobs import keys
from app.jobs.connection import TIMEOUT_SECONDS
from app.jobs.run import Run

HEARTBEAT_TTL = 5  # seconds: two heartbeats can be missed
_HEARTBEAT_SECONDS = 1.5  # Longer than a live worker takes to claim a run, or to vouch for it.
_POP_SECONDS = 1  # the least that RQ allows
_OLDEST_REDIS = (7, 0, 0)


class _SealedJob(Job):
    """Takes no instructions from Redis: no function, callback, webhook or pickle."""

    def restore(self, raw_data: dict[bytes, bytes]) -> None:
        kept = {name: raw_data[name] for name in (b"origin", b"status") if name in raw_data}
        fixed = {b"data": b'["run", null, [], {}]', b"failure_ttl": b"%d" % DEFAULT_RESULT_TTL}
        super().restore(fixed | kept)


class Queue(rq.Queue):
    """The runs of one lane. Changes join the caller's transaction."""

    job_class = _SealedJob

    @classmethod
    def of(cls, redis: Redis, lane: keys.Lane, suffix: str = "") -> "Queue":
        queue = cls(keys.queue(lane) + suffix, redis, serializer=JSONSerializer)
        queue.redis_server_version = _OLDEST_REDIS  # RQ would ask with INFO, which may be denied.
        return queue

    @classmethod
    def lmove(cls, connection: Redis, queue_key: str, timeout: int | None) -> Any:
        """RQ would pop to a second list, to find a lost job after a minute. We find it sooner."""
        return cls.lpop([queue_key], timeout, connection=connection)

    def push(self, run: Run, pipeline: Pipeline, *, at_front: bool) -> None:
        job = self.create_job("run", job_id=run.name, failure_ttl=DEFAULT_RESULT_TTL)
        self.enqueue_job(job, pipeline=pipeline, at_front=at_front)

    def drop(self, run: Run, pipeline: Pipeline) -> None:
        """Remove a run, wherever it has got to."""
        pipeline.lrem(self.key, 1, run.name)
        pipeline.delete(Job.key_for(run.name))

    def is_listed(self) -> bool:
        """Whether `rq info` shows it, as it does any queue that has had a job or a worker."""
        return bool(self.connection.sismember(self.redis_queues_keys, self.key))

    def remove_whole(self, pipeline: Pipeline) -> None:
        """Delete the queue, and take it off that list."""
        pipeline.delete(self.key, self.started_job_registry.key)
        pipeline.srem(self.redis_queues_keys, self.key)

    def has_deleted(self, run: Run) -> bool:
        """Whether the run's RQ job is gone, as after `rq empty`."""
        return not Job.exists(run.name, self.connection)

    def live_runs(self) -> set[str]:
        """The names of the runs that wait here, or whose execution has a heartbeat."""
        names, redis = set(self.get_job_ids()), self.connection
        for name, execution in self.started_job_registry.get_job_and_execution_ids(cleanup=False):
            # By Redis's clock, as hosts may disagree. A longer life than ours is no heartbeat.
            if 0 <= redis.ttl(Execution(execution, name, redis).key) <= HEARTBEAT_TTL:
                names.add(name)
        return names

    def worker_hosts(self) -> set[bytes | str]:
        """Where this queue's live workers are."""
        workers = rq.Worker.all_keys(queue=self)
        return {host for key in workers if (host := self.connection.hget(key, "hostname"))}


class Runner(Protocol):
    """What a worker does with runs."""

    busy: bool
    stopping: bool

    def claim(self, run: Run) -> Callable[[Callable[[], None]], str | None] | None:
        """The attempt at a run that is still wanted. It is given a heartbeat to call often."""

    def do_chores(self) -> None:
        """Called before each heartbeat, whether the worker is idle, busy or suspended."""

    def on_signal(self, number: int, frame: FrameType | None) -> None: ...
    def on_error(self, error: RedisError) -> None: ...


class Worker(rq.SimpleWorker):
    """Serves one lane. Its jobs run in the runner's child, not in a fork each."""

    max_connection_wait_time = dequeue_timeout = _POP_SECONDS
    connection_timeout = TIMEOUT_SECONDS

    def __init__(self, redis: Redis, lane: keys.Lane, runner: Runner) -> None:
        super().__init__(
            [Queue.of(redis, lane)],
            connection=redis,
            job_class=_SealedJob,
            queue_class=Queue,
            serializer=JSONSerializer,
            prepare_for_work=False,  # That would rename a connection, and may need CLIENT LIST.
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self._runner, self._heartbeat_due = runner, 0.0

    def serve(self) -> None:
        """Work until Redis refuses us."""
        self.log.addFilter(self._is_news)
        try:
            self.work(logging_level="WARNING")
        finally:
            self.log.removeFilter(self._is_news)

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, rq.Queue]:
        """RQ looks for a suspension only after a job, so an idle worker would start one more."""
        while True:
            if taken := super().dequeue_job_and_maintain_ttl(timeout, _POP_SECONDS):
                if not is_suspended(self.connection):
                    return taken
                taken[1].push_job_id(taken[0].id, at_front=True)
            self.check_for_suspension(burst=False)

    def execute_job(self, job: Job, queue: rq.Queue) -> None:
        self._runner.busy = True
        try:
            if attempt := self._runner.claim(Run.parse(job.id)):
                execution = self.prepare_execution(job)
                self.prepare_job_execution(job)
                self._account(job, attempt(partial(self.maintain_heartbeats, job, execution)))
        finally:
            self._runner.busy = False
            if self._runner.stopping:
                raise SystemExit

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """RQ asks for four a job, and each is a write to disk. So most are skipped."""
        if time.monotonic() < self._heartbeat_due:
            return
        self._runner.do_chores()
        if not self.connection.hexists(self.key, "birth"):  # It has expired during an outage.
            self.connection.delete(self.key)
            self.register_birth()  # type: ignore[no-untyped-call]
        with self.connection.pipeline() as beat:
            self.set_state(self.get_state(), beat)
            super().heartbeat(HEARTBEAT_TTL, beat)
            beat.sadd(Queue.redis_queues_keys, *self.queue_keys())  # `rq info` lists only these.
            for execution in self.executions.values():  # RQ never restores one that has expired.
                execution.job.started_job_registry.add_execution(execution, beat, HEARTBEAT_TTL)
            beat.execute()
        self._heartbeat_due = time.monotonic() + _HEARTBEAT_SECONDS

    def get_heartbeat_ttl(self, job: Job, working_time: float = 0.0) -> int:
        return HEARTBEAT_TTL

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self._runner.on_signal(signum, frame)

    def subscribe(self) -> None:
        """Take no commands from Redis. That also leaves no thread running when we fork."""

    def _account(self, job: Job, status: str | None) -> None:
        """Keep the counts that `rq info` shows. The outcome itself is in the record."""
        execution = self.executions.popitem()[1]
        with suppress(RedisError), self.connection.pipeline() as pipeline:
            self.cleanup_execution(job, pipeline, execution)
            if status == "succeeded":
                self.increment_successful_job_count(pipeline)
                job.finished_job_registry.add(job, DEFAULT_RESULT_TTL, pipeline)
            elif status == "failed":
                self.increment_failed_job_count(pipeline)
                job.failed_job_registry.add(job, DEFAULT_RESULT_TTL, pipeline=pipeline)
            pipeline.delete(job.key)
            self.set_state(WorkerStatus.IDLE, pipeline)
            pipeline.execute()

    def _is_news(self, line: logging.LogRecord) -> bool:
        """RQ logs an outage at every retry. The runner says it once, with the remedy."""
        if isinstance(error := sys.exception(), RedisError):
            self._runner.on_error(error)
        return not isinstance(error, RedisError)
