"""The process in which a worker's tasks run. Native code can be stopped only by killing it.

It is forked from the worker, so its kernels are loaded already. It never talks to Redis.
"""

import logging
import multiprocessing
import os
import resource
import signal
import sys
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.context import ForkProcess
from typing import NamedTuple

from pydantic_core import to_json

from app.jobs.keys import Lane
from app.jobs.store import Success
from app.json_logging import fields
from app.lifeline import STOP_SIGNALS, end_with_parent
from app.schemas.jobs import Progress
from app.schemas.problem import Problem, ProblemError
from app.tasks.task import Context, Task
from solver import InvalidInputError, SolverError, TooLargeError

_LARGE_JOB_NICENESS = 10  # Where they share cores, requests and small jobs come first.
_MAX_GROWTH_MB = 128  # Several times what a small job needs, so only a leak or a misfit reaches it.
_REPORT_SECONDS = 0.02  # Far fresher than the worker stores it, and too seldom to slow a task.
_RUSAGE_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10

_log = logging.getLogger(__name__)


class Death(NamedTuple):
    """The child ended in mid-task."""

    cause: str


class _Finished(NamedTuple):
    ending: Success | Problem
    spent: bool  # whether the child should make way for a fresh one


class Child:
    """A fork costs far more than a small job, so the small lane's child lives on between jobs.

    It is replaced once it has grown, and after every large job, which gives all the memory back.
    """

    def __init__(self, lane: Lane, memory_limit_mb: int) -> None:
        self._lane, self._memory_limit_mb = lane, memory_limit_mb
        self._process: ForkProcess | None = None
        self._pipe: Connection

    def prepare(self) -> None:
        """Fork it if need be, which is safe only while the worker has no other thread."""
        if self._process and self._process.is_alive():
            return
        self.kill()
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            process = ForkProcess(target=self._serve, args=(theirs, os.getpid()))
            process.start()
        self._process = process

    def begin(self, task: Task, job_id: str) -> None:
        with suppress(OSError):  # If it has just died, `receive` says so.
            self._pipe.send((task, job_id))

    def receive(self, seconds: float) -> Progress | Success | Problem | Death | None:
        """Its next message, if one comes in time."""
        try:
            message: Progress | _Finished | None = (
                self._pipe.recv() if self._pipe.poll(seconds) else None
            )
        except (EOFError, OSError):
            return Death(_describe_exit(self.kill()))
        if not isinstance(message, _Finished):
            return message
        if message.spent:
            self.kill()
        return message.ending

    def kill(self) -> int | None:
        """Stop it, whatever it is doing, and return its exit code."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        process.join()
        self._pipe.close()
        return process.exitcode

    def _serve(self, pipe: Connection, worker_pid: int) -> None:
        end_with_parent(worker_pid, signal.SIGKILL)
        # A service manager signals every process. Dying of that would look like a crash.
        for stop_signal in STOP_SIGNALS:
            signal.signal(stop_signal, signal.SIG_IGN)
        self._pipe.close()
        at_birth = _peak_mb()
        while True:
            task, job_id = pipe.recv()
            if self._lane == "large":
                os.nice(_LARGE_JOB_NICENESS)
            ending = _perform(task, job_id, self._memory_limit_mb, pipe)
            del task  # It may hold a user's log.
            spent = self._lane == "large" or _peak_mb() - at_birth > _MAX_GROWTH_MB
            pipe.send(_Finished(ending, spent))


def _perform(task: Task, job_id: str, memory_limit_mb: int, pipe: Connection) -> Success | Problem:
    started = reported = time.monotonic()
    latest: Progress | None = None

    def report(progress: Progress) -> None:
        nonlocal latest, reported
        latest = progress
        if time.monotonic() - reported > _REPORT_SECONDS:
            pipe.send(progress)
            reported = time.monotonic()

    try:
        if task.job_id() != job_id:
            return Problem.of(500, "Redis has lost or damaged this job's input. Post it again.")
        result, table = task.run(Context(memory_limit_mb, report))
        content = to_json(result)
    except Exception as error:  # noqa: BLE001
        return _explain(error, task, job_id)
    return Success(content, dict(table), latest, time.monotonic() - started)


def _explain(error: Exception, task: Task, job_id: str) -> Problem:
    match error:
        case ProblemError():
            return error.problem
        case TooLargeError():
            return task.too_large(error)
        case InvalidInputError():
            return Problem.in_field(error.field, str(error))
        case SolverError():
            return Problem.of(500, f"{error} {task.advice}")
        case MemoryError():
            return Problem.of(500, f"The worker ran out of memory. Give it more. {task.advice}")
    name, frames = type(error).__name__, "".join(traceback.format_tb(error.__traceback__))
    message = None if task.payload else str(error)  # It could quote the user's file.
    _log.error("A task raised %s", name, extra=fields(job_id=job_id, reason=message, frames=frames))
    return Problem.of(500, f"This is a bug in thresholdq ({name}). The worker's log has details.")


def _describe_exit(code: int | None) -> str:
    if code == -signal.SIGKILL:
        return "The last time it was killed, perhaps for lack of memory."
    if code and code < 0:
        return f"The last time it crashed: {signal.strsignal(-code)}."
    return f"The last time it exited with code {code}."


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RUSAGE_UNITS_PER_MB
