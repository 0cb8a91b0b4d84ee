"""One attempt at a job, as seen by a worker and by the child that it forks."""

import logging
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from redis import RedisError

from app.jobs.computation import compute
from app.jobs.record import Record
from app.jobs.store import JobStore
from app.logs import fields
from app.processes.lifeline import end_with_parent
from app.schemas.jobs import Progress
from app.schemas.problem import Problem
from app.settings import Settings
from solver import SolverError, TooLargeError

_PROGRESS_SECONDS = 0.1
_LARGE_JOB_NICENESS = 10  # Where they share cores, requests and small jobs come first.

_log = logging.getLogger(__name__)


class Attempt:
    """Implements `rq_overrides.Attempt` for a claimed record."""

    def __init__(self, store: JobStore, settings: Settings, record: Record) -> None:
        self._store, self._settings, self._record, self._run = store, settings, record, record.run
        self._started = self._reported = time.monotonic()
        self._worker_pid = os.getpid()
        self._progress: Progress | None = None
        self._timed_out = False

    def perform(self) -> None:
        """Compute, and store the result or the reason that there is none."""
        end_with_parent(self._worker_pid, signal.SIGKILL)
        if self._run.lane == "large":
            os.nice(_LARGE_JOB_NICENESS)
        started = time.monotonic()
        try:
            outcome = compute(self._record.task, self._settings.memory_limit_mb, self._on_iteration)
        except TooLargeError as error:
            self._fail(422, f"{error} /predict answers at once for any fleet.")
        except SolverError as error:
            self._fail(500, f"{error} There is no exact answer for this fleet: use /predict.")
        except MemoryError:
            self._fail(500, "The worker ran out of memory. Give it more, or use /predict.")
        else:
            seconds = time.monotonic() - started
            _persist(partial(self._store.succeed, self._run, outcome, self._progress, seconds))
            self._log(logging.INFO, "Job succeeded", seconds=seconds)

    def should_continue(self) -> bool:
        """False once the job is out of time, cancelled, or in another worker's hands."""
        self._timed_out = time.monotonic() - self._started > self._settings.job_timeout
        try:
            return not self._timed_out and self._store.renew(self._run)
        except RedisError:
            return True

    def end(self, *, interrupted: bool) -> None:
        """Make sure that the job is not left running. This does nothing to one that has ended."""
        if self._timed_out:
            self._fail(
                504,
                f"The job timed out after {self._settings.job_timeout:g} s. Raise "
                "THRESHOLDQ_JOB_TIMEOUT, or use /predict.",
            )
        elif record := self._store.release(self._run, crashed=not interrupted):
            self._log(logging.WARNING, "Job ended unfinished", status=record.job.status)

    def _on_iteration(self, iteration: int, average_cost: float) -> None:
        self._progress = Progress(iteration=iteration, average_cost=average_cost)
        if time.monotonic() - self._reported > _PROGRESS_SECONDS:
            with suppress(RedisError):
                self._store.report(self._run, self._progress)
            self._reported = time.monotonic()

    def _fail(self, status: int, detail: str) -> None:
        _persist(partial(self._store.fail, self._run, Problem.of(status, detail)))
        self._log(logging.WARNING, "Job failed", detail=detail)

    def _log(self, level: int, message: str, **more: object) -> None:
        known = fields(job_id=self._run.job_id, request_id=self._record.request_id, **more)
        _log.log(level, message, extra=known)


def _persist(write: Callable[[], None]) -> None:
    """Wait out an outage, sooner than lose finished work."""
    while True:
        try:
            return write()
        except RedisError:
            time.sleep(0.5)
