"""Every change to a job's record, each as one Redis transaction.

    queued → running → succeeded or failed
      ↑─────────┘  when its worker stops or dies, or it outgrows the small lane
    queued or running → cancelled;  failed, cancelled or outdated → queued, when posted again

A run that is neither queued in RQ nor has a heartbeat there is lost, and is replaced by a new one.
Whatever the old one does later is ignored.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError, RedisError

from app.jobs import keys, payloads, statistics
from app.jobs.connection import Command, accepted, connect, reconnecting, transact
from app.jobs.engine import Queue
from app.jobs.keys import LANES, Lane
from app.jobs.record import NewerRecordError, Record
from app.jobs.result import Result
from app.jobs.run import Run
from app.jobs.trouble import ASK_MEMORY, judge_room
from app.schemas.jobs import Progress, Status
from app.schemas.problem import Problem
from app.settings import Settings
from app.tasks.task import Task

MAX_ATTEMPTS = 3  # Two deaths may be bad luck. A third is taken to be the job's own doing.
_VANISHED = "The last time it vanished, as when it is killed or its machine runs out of memory."

_Result = TypeVar("_Result", bound=Record | None)


class QueueFullError(Exception):
    """As many jobs are waiting as the settings allow."""


class Success(NamedTuple):
    """A task's outcome, ready to be stored."""

    result: bytes  # JSON
    table: Mapping[str, bytes]
    progress: Progress | None
    seconds: float


class JobStore:
    """Methods raise `redis.RedisError` when Redis is down or full, or refuses us."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.redis = connect(settings)
        self._queues = {lane: Queue.of(self.redis, lane) for lane in LANES}

    def submit(self, task: Task, run: Run, request_id: str) -> Record:
        """Queue a job, unless it is pending or has a result that still holds."""
        queue, new = self._queues[run.lane].key, Record.new(task, run, request_id)

        def change(record: Record | None, pipeline: Pipeline, memory: Any, length: Any) -> Record:
            if record and record.reusable:
                return record
            if accepted([length])[0] >= self._settings.max_queued_jobs:
                raise QueueFullError
            judge_room(memory)
            if task.payload:
                payloads.keep(pipeline, run)
            self._enqueue(pipeline, new, at_front=False)
            return new

        with payloads.uploaded(self.redis, run, task.payload) if task.payload else nullcontext():
            return self._transact(run.job_id, change, [queue], [ASK_MEMORY, ("LLEN", queue)])

    def cancel(self, job_id: str) -> Record | None:
        """Cancel a pending job. Its worker, if it has one, notices within a second."""

        def change(record: Record | None, pipeline: Pipeline) -> Record | None:
            if record and record.job.pending:
                self._conclude(pipeline, record, "cancelled")
            return record

        try:
            return self._transact(job_id, change)
        except OutOfMemoryError:  # Scripts are denied, so its input must make the room.
            self.redis.delete(keys.payload(job_id))
            return self._transact(job_id, change)

    def forget(self, job_id: str) -> None:
        """Delete a result, so that it is computed again when next posted."""
        reconnecting(self.redis, lambda: self.redis.delete(keys.record(job_id), keys.table(job_id)))

    def claim(self, run: Run) -> Record | None:
        """Start a run. None means that it has been cancelled or replaced."""

        def change(record: Record, pipeline: Pipeline) -> None:
            if record.job.status == "queued":  # It is not if Redis's reply to this was lost.
                record.attempts += 1
            record.job.status, record.job.progress = "running", Progress()
            pipeline.set(keys.record(run.job_id), record.encode())

        return self._while_current(run, change)

    def renew(self, run: Run, progress: Progress | None) -> bool:
        """Note any progress, and say whether the run is still wanted."""

        def change(record: Record, pipeline: Pipeline) -> None:
            if progress and progress != record.job.progress:
                record.job.progress = progress
                pipeline.set(keys.record(run.job_id), record.encode())

        return self._while_current(run, change) is not None

    def succeed(self, run: Run, success: Success) -> Record | None:
        def change(record: Record, pipeline: Pipeline) -> None:
            record.result, record.job.progress = Result(success.result), success.progress
            self._conclude(pipeline, record, "succeeded", success.seconds)
            if success.table:
                key = keys.table(run.job_id)
                pipeline.delete(key)
                pipeline.hset(key, mapping=cast(dict[Any, bytes], success.table))
                pipeline.expire(key, self._settings.result_ttl)

        return self._while_current(run, change)

    def fail(self, run: Run, error: Problem) -> Record | None:
        """End a job that another try would not help."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.job.error = error
            self._conclude(pipeline, record, "failed")

        return self._while_current(run, change)

    def hand_back(self, run: Run, lane: Lane) -> Record | None:
        """Queue a run's job again, using up no attempt. In another lane, it joins the back."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.attempts -= 1
            self._requeue(pipeline, record, lane)

        return self._while_current(run, change)

    def retry(self, run: Run, cause: str) -> Record | None:
        """Queue a crashed run's job again, or fail it if it has crashed too often."""
        return self._while_current(run, partial(self._retry, cause))

    def lost_runs(self) -> set[Run]:
        """Pending runs that RQ neither holds nor runs. One just popped looks so for a moment."""
        pending = {name.decode() for name in cast(set[bytes], self.redis.smembers(keys.RUNS))}
        if pending:
            pending.difference_update(*(queue.live_runs() for queue in self._queues.values()))
        return set(map(Run.parse, pending))

    def settle(self, run: Run) -> Record | None:
        """Cancel a lost run's job if its queue was emptied. Otherwise its worker has died."""

        def change(record: Record, pipeline: Pipeline) -> None:
            if record.job.status == "queued" and self._queues[run.lane].has_deleted(run):
                self._conclude(pipeline, record, "cancelled")
            else:
                self._retry(_VANISHED, record, pipeline)

        return self._while_current(run, change)

    def _retry(self, cause: str, record: Record, pipeline: Pipeline) -> None:
        if record.attempts < MAX_ATTEMPTS:
            self._requeue(pipeline, record, record.run.lane)
            return
        detail = f"The worker died on each of {MAX_ATTEMPTS} attempts at this job. {cause}"
        record.job.error = Problem.of(500, f"{detail} Check the workers' logs.")
        self._conclude(pipeline, record, "failed")

    def _enqueue(self, pipeline: Pipeline, record: Record, *, at_front: bool) -> None:
        pipeline.set(keys.record(record.job.id), record.encode())
        pipeline.sadd(keys.RUNS, record.run.name)
        self._queues[record.run.lane].push(record.run, pipeline, at_front=at_front)

    def _requeue(self, pipeline: Pipeline, record: Record, lane: Lane) -> None:
        old, record.run = record.run, Run.new(lane, record.job.id)
        self._retire(pipeline, old)
        record.job.status, record.job.progress = "queued", None
        self._enqueue(pipeline, record, at_front=lane == old.lane)

    def _conclude(
        self, pipeline: Pipeline, record: Record, status: Status, seconds: float | None = None
    ) -> None:
        record.job.status = status
        pipeline.set(keys.record(record.job.id), record.encode(), ex=self._settings.result_ttl)
        pipeline.delete(keys.payload(record.job.id))
        self._retire(pipeline, record.run)
        statistics.count(pipeline, record, seconds)

    def _retire(self, pipeline: Pipeline, run: Run) -> None:
        pipeline.srem(keys.RUNS, run.name)
        if queue := self._queues.get(run.lane):
            queue.drop(run, pipeline)

    def _while_current(self, run: Run, change: Callable[[Record, Pipeline], None]) -> Record | None:
        """Apply a change if the run is still its job's own. Returns the record if it was."""

        def guarded(record: Record | None, pipeline: Pipeline) -> Record | None:
            if record and record.job.pending and record.run == run:
                change(record, pipeline)
                return record
            self._retire(pipeline, run)
            if record is None:
                pipeline.delete(keys.payload(run.job_id))
            return None

        try:
            return self._transact(run.job_id, guarded)
        except NewerRecordError:  # A worker that can read it will find its run lost.
            return None

    def _transact(
        self,
        job_id: str,
        change: Callable[..., _Result],
        watched: Sequence[str] = (),
        reads: Sequence[Command] = (),
    ) -> _Result:
        """Call `change(record, pipeline, *replies)`, and again if someone else gets in first."""

        def decoded(stored: bytes | None, pipeline: Pipeline, *replies: Any) -> _Result:
            return change(Record.decode(job_id, stored), pipeline, *replies)

        record = transact(self.redis, keys.record(job_id), decoded, watched, reads)
        if isinstance(record, Record) and not record.job.pending:
            # Outside the transaction, since we may have no right to publish. Waiters also poll.
            with suppress(RedisError):
                self.redis.publish(keys.FINISHED, job_id)
        return record
