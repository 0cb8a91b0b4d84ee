"""Everything that depends on the insides of RQ, whose version is pinned for that reason.

RQ carries runs to workers and forks a child for each. A job's state lives in our own record, which
is what lets a cancel outlive a dead worker, and a crash be retried while a time-out is not.
"""

import os
import signal
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from types import FrameType
from typing import Protocol

import rq
from redis import Redis, RedisError
from redis.client import Pipeline
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now

from app.jobs.keys import Lane
from app.jobs.record import Run

_TICK_SECONDS = 1
_HEARTBEAT_INTERVAL = timedelta(seconds=10)


class Attempt(Protocol):
    """A claimed run."""

    def perform(self) -> None:
        """Do the work, in the forked child."""

    def should_continue(self) -> bool:
        """Asked in the parent at every tick. If not, the child is killed."""

    def end(self, *, interrupted: bool) -> None:
        """Called in the parent once the child is gone, however that came about."""


class _SealedJob(Job):
    """Takes no instructions from Redis: no function, callback, webhook or pickle."""

    attempt: Attempt

    def restore(self, raw_data: dict[bytes, bytes]) -> None:
        kept = {name: raw_data[name] for name in (b"origin", b"status") if name in raw_data}
        # No time-out, since RQ's cannot stop native code. No result, since the record has it.
        fixed = {b"timeout": b"-1", b"result_ttl": b"0", b"failure_ttl": b"60"}
        super().restore({b"data": b'["run", null, [], {}]', **kept, **fixed})

    def perform(self) -> None:
        self.attempt.perform()


class Queue(rq.Queue):
    """The runs waiting in one lane."""

    job_class = _SealedJob

    @classmethod
    def for_lane(cls, lane: Lane, connection: Redis) -> "Queue":
        """The lane's queue."""
        return cls(f"thresholdq-{lane}", connection, serializer=JSONSerializer)

    def push(self, run: Run, pipeline: Pipeline, *, at_front: bool) -> None:
        """Add a run, as part of a transaction."""
        job = self.create_job("run", job_id=run.name, description="")
        self.enqueue_job(job, pipeline=pipeline, at_front=at_front)

    def drop(self, run: Run, pipeline: Pipeline) -> None:
        """Remove a run wherever it has got to, as part of a transaction."""
        pipeline.lrem(self.key, 1, run.name)
        pipeline.lrem(self.intermediate_queue_key, 1, run.name)
        pipeline.delete(_SealedJob.key_for(run.name))


class Worker(rq.Worker):
    """Serves one queue, since RQ can recover a pop only from one."""

    max_connection_wait_time = _TICK_SECONDS

    def __init__(
        self, queue: Queue, claim: Callable[[Run], Attempt | None], on_tick: Callable[[], None]
    ) -> None:
        super().__init__(
            queue,
            connection=queue.connection,
            job_class=_SealedJob,
            queue_class=Queue,
            serializer=JSONSerializer,
            worker_ttl=_TICK_SECONDS,  # This also sets how long a pop blocks.
            job_monitoring_interval=_TICK_SECONDS,
        )
        self._claim, self._on_tick = claim, on_tick

    def execute_job(self, job: Job, queue: rq.Queue) -> None:
        assert isinstance(job, _SealedJob)
        attempt = self._claim(Run.parse(job.id))
        if attempt is None:
            self.connection.lrem(queue.intermediate_queue_key, 1, job.id)
            job.delete()
            return
        job.attempt, interrupted = attempt, True
        try:
            super().execute_job(job, queue)
            interrupted = False
        finally:
            if self.horse_pid:
                self.kill_horse()
                self.wait_for_horse()
            with suppress(RedisError):  # The lease runs out instead.
                attempt.end(interrupted=interrupted)

    def maintain_heartbeats(self, job: Job, execution: Execution) -> None:
        assert isinstance(job, _SealedJob)
        if not job.attempt.should_continue():
            self.kill_horse()
        with suppress(RedisError):  # The child works on through an outage.
            self._on_tick()
            super().maintain_heartbeats(job, execution)

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        # RQ beats three times a job, with three writes to disk each. Its key lasts a minute.
        last = self.last_heartbeat
        if pipeline is not None or last is None or now() - last > _HEARTBEAT_INTERVAL:
            super().heartbeat(timeout, pipeline)

    def kill_horse(self, sig: signal.Signals = signal.SIGKILL) -> None:
        # RQ signals the child's process group, which just after the fork is still our own.
        with suppress(ProcessLookupError):
            os.kill(self.horse_pid, sig)

    @property
    def should_run_maintenance_tasks(self) -> bool:
        return True

    def run_maintenance_tasks(self) -> None:
        self._on_tick()
        if super().should_run_maintenance_tasks:
            self.clean_registries()  # type: ignore[no-untyped-call]

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Stop now and hand the run back. Finishing it could outlast any grace period."""
        raise SystemExit

    def teardown(self) -> None:
        with suppress(RedisError):
            super().teardown()  # type: ignore[no-untyped-call]

    def subscribe(self) -> None:
        """Take no commands from Redis. That also leaves no thread running when we fork."""
