"""Every change to a job's record, each as one Redis transaction.

    queued → running → succeeded or failed
      ↑─────────┘  when its worker stops or dies
    queued or running → cancelled;  failed or cancelled → queued, when posted again

A worker holds a lease on the run that it is working on. A run that is neither leased nor in a queue
has been abandoned, and is replaced by a new one. Whatever the old one does later is ignored.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from redis import Redis
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError
from redis.retry import Retry

from app.jobs import keys, presence, statistics
from app.jobs.computation import Outcome
from app.jobs.keys import LANES, Lane
from app.jobs.record import Record, Run, Task
from app.jobs.rq_overrides import Queue
from app.schemas.jobs import Job, Progress, Status
from app.schemas.problem import Problem
from app.settings import Settings

MAX_ATTEMPTS = 3
LEASE_SECONDS = 5
TIMEOUT_SECONDS = 1.0

_Result = TypeVar("_Result")


class QueueFullError(Exception):
    """As many jobs are waiting as the settings allow."""


def connect(settings: Settings) -> Redis:
    """A client that gives up quickly, but replaces a connection that has gone stale."""
    return Redis.from_url(
        settings.require_redis_url(),
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 1),
        driver_info=None,
    )


def is_full(memory: Mapping[str, Any]) -> bool:
    """Judge INFO MEMORY. The last tenth is kept for the results of jobs already accepted."""
    return bool(memory.get("maxmemory") and memory["used_memory"] > 0.9 * memory["maxmemory"])


class JobStore:
    """Methods raise `redis.RedisError` when Redis is down or full."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._redis = connect(settings)
        self.queues = {lane: Queue.for_lane(lane, self._redis) for lane in LANES}

    def submit(self, task: Task, lane: Lane, request_id: str) -> Record:
        """Queue a job, unless it is pending or has succeeded already."""
        job_id, queue, system = task.job_id(), self.queues[lane], task.system

        def change(record: Record | None, pipeline: Pipeline) -> Record:
            if record and record.reusable:
                return record
            pipeline.watch(queue.key)
            if pipeline.llen(queue.key) >= self._settings.max_queued_jobs:
                raise QueueFullError
            if is_full(pipeline.info("memory")):
                raise OutOfMemoryError
            record = Record(
                job=Job(id=job_id, status="queued", progress=None, result=None, error=None),
                parameters=(
                    system.arrival_rate,
                    list(system.service_rates),
                    system.holding_cost,
                    list(system.operating_costs),
                ),
                rule=task.rule,
                run=Run.new(lane, job_id),
                request_id=request_id,
            )
            pipeline.multi()
            self._enqueue(pipeline, record, at_front=False)
            return record

        return self._transact(job_id, change)

    def cancel(self, job_id: str) -> Record | None:
        """Cancel a pending job. Its worker, if it has one, notices within a second."""

        def change(record: Record | None, pipeline: Pipeline) -> Record | None:
            if record and record.job.pending:
                pipeline.multi()
                self.queues[record.run.lane].drop(record.run, pipeline)
                self._conclude(pipeline, record, "cancelled")
            return record

        return self._transact(job_id, change)

    def forget(self, job_id: str) -> None:
        """Delete a result, so that it is computed again when next posted."""
        self._redis.delete(keys.record(job_id), keys.control_table(job_id))

    def claim(self, run: Run) -> Record | None:
        """Start a run. None means that it has been cancelled or replaced."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.job.status = "running"
            if record.kind == "solve":
                record.job.progress = Progress(iteration=0, average_cost=None)
            record.attempts += 1
            pipeline.set(keys.record(run.job_id), record.encode())
            pipeline.set(keys.lease(run.name), "", ex=LEASE_SECONDS)

        return self._while_current(run, change)

    def renew(self, run: Run) -> bool:
        """Extend the lease, and say whether the run is still wanted."""

        def change(_: Record, pipeline: Pipeline) -> None:
            pipeline.set(keys.lease(run.name), "", ex=LEASE_SECONDS)

        return self._while_current(run, change) is not None

    def report(self, run: Run, progress: Progress) -> None:
        """Note how far a run has got."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.job.progress = progress
            pipeline.set(keys.record(run.job_id), record.encode())

        self._while_current(run, change)

    def succeed(
        self, run: Run, outcome: Outcome, progress: Progress | None, seconds: float
    ) -> None:
        """Store a result."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.job.result, record.job.progress = outcome.result, progress
            self._conclude(pipeline, record, "succeeded", seconds)
            if outcome.table:
                key = keys.control_table(run.job_id)
                pipeline.delete(key)
                pipeline.hset(key, mapping=cast(dict[Any, bytes], outcome.table))
                pipeline.expire(key, self._settings.result_ttl)

        self._while_current(run, change)

    def fail(self, run: Run, error: Problem) -> None:
        """End a job that another try would not help."""

        def change(record: Record, pipeline: Pipeline) -> None:
            record.job.error = error
            self._conclude(pipeline, record, "failed")

        self._while_current(run, change)

    def release(self, run: Run, *, crashed: bool) -> Record | None:
        """Queue an unfinished run's job again, or fail it if it has crashed too often."""

        def change(record: Record, pipeline: Pipeline) -> None:
            self.queues[run.lane].drop(run, pipeline)
            if not crashed:
                record.attempts -= 1
            if record.attempts >= MAX_ATTEMPTS:
                record.job.error = Problem.of(
                    500,
                    f"The worker died on each of {MAX_ATTEMPTS} attempts at this job, perhaps for "
                    "lack of memory. Check the workers' logs, or use /predict.",
                )
                self._conclude(pipeline, record, "failed")
                return
            pipeline.srem(keys.RUNS, run.name)
            record.run = Run.new(run.lane, run.job_id)
            record.job.status, record.job.progress = "queued", None
            self._enqueue(pipeline, record, at_front=True)

        return self._while_current(run, change)

    def abandoned_runs(self) -> set[Run]:
        """Runs that are neither queued nor leased. One just popped can look so for a moment."""
        with self._redis.pipeline() as pipeline:
            pipeline.smembers(keys.RUNS)
            for queue in self.queues.values():
                pipeline.lrange(queue.key, 0, -1)
            pending, *queued = pipeline.execute()
        names = [name.decode() for name in set(pending).difference(*queued)]
        return {Run.parse(name) for name in names if not self._redis.exists(keys.lease(name))}

    def announce_worker(self, lane: Lane) -> None:
        """Tell the readiness probe that this queue is being served."""
        with self._redis.pipeline() as pipeline:
            presence.announce(pipeline, lane)
            pipeline.execute()

    def close(self) -> None:
        """Close the connections."""
        self._redis.close()

    def _enqueue(self, pipeline: Pipeline, record: Record, *, at_front: bool) -> None:
        pipeline.set(keys.record(record.job.id), record.encode())
        pipeline.sadd(keys.RUNS, record.run.name)
        self.queues[record.run.lane].push(record.run, pipeline, at_front=at_front)

    def _conclude(
        self, pipeline: Pipeline, record: Record, status: Status, seconds: float | None = None
    ) -> None:
        record.job.status = status
        pipeline.set(keys.record(record.job.id), record.encode(), ex=self._settings.result_ttl)
        pipeline.srem(keys.RUNS, record.run.name)
        pipeline.delete(keys.lease(record.run.name))
        statistics.count(pipeline, record, seconds)
        pipeline.publish(keys.FINISHED, record.job.id)

    def _while_current(self, run: Run, change: Callable[[Record, Pipeline], None]) -> Record | None:
        """Apply a change if the run is still its job's own. Returns the record if it was."""

        def guarded(record: Record | None, pipeline: Pipeline) -> Record | None:
            pipeline.multi()
            if record and record.job.pending and record.run == run:
                change(record, pipeline)
                return record
            pipeline.srem(keys.RUNS, run.name)
            return None

        return self._transact(run.job_id, guarded)

    def _transact(
        self, job_id: str, change: Callable[[Record | None, Pipeline], _Result]
    ) -> _Result:
        """Read the record and change it, starting over if someone else changes it first."""
        key = keys.record(job_id)

        def attempt(pipeline: Pipeline) -> Any:
            # Unlike GET, MGET reads a key of the wrong type as missing.
            (stored,) = cast(list[bytes | None], pipeline.mget(key))
            return change(Record.decode(job_id, stored), pipeline)

        return cast(_Result, self._redis.transaction(attempt, key, value_from_callable=True))
