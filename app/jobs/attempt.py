"""One attempt at a job: watching over the child, and storing how it ended."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from redis import RedisError

from app.jobs import payloads
from app.jobs.child import Child, Death
from app.jobs.record import Record
from app.jobs.store import JobStore, Success
from app.jobs.trouble import TroubleLog
from app.json_logging import fields
from app.schemas.jobs import Progress
from app.schemas.problem import Problem

SMALL_JOB_SECONDS = 2.0  # A job that takes longer was misjudged, and moves to the large lane.
_TICK_SECONDS = 0.1
_RENEW_SECONDS = 0.5

_log = logging.getLogger(__name__)


@dataclass
class Workplace:
    """What a worker lends to each attempt."""

    store: JobStore
    child: Child
    troubles: TroubleLog
    job_timeout: float
    do_chores: Callable[[], None]
    is_stopping: Callable[[], bool]


class Attempt:
    """The child works on through an outage, and its result waits here for Redis to come back."""

    def __init__(self, place: Workplace, record: Record) -> None:
        self._place, self._store, self._record, self._run = place, place.store, record, record.run
        self._progress: Progress | None = None
        self._renewed = time.monotonic()

    def perform(self) -> None:
        """Return once the job has ended, or is back in a queue, or is no longer ours."""
        try:
            payload = self._fetch_payload()
        except RedisError as error:
            self._place.troubles.note(error)
            self._hand_back()
            return
        child = self._place.child
        child.begin(self._record.task.model_copy(update={"payload": payload}), self._run.job_id)
        match ending := self._watch():
            case Success():
                if self._persist(partial(self._store.succeed, self._run, ending)):
                    self._log(logging.INFO, "Job succeeded", seconds=ending.seconds)
            case Problem():
                if self._persist(partial(self._store.fail, self._run, ending)):
                    # Other details can quote the user's input.
                    self._log(logging.WARNING, "Job failed", status=ending.status)
            case Death(cause):
                self._persist(partial(self._store.retry, self._run, cause))
                self._log(logging.WARNING, "A job's process died", cause=cause)
            case None:
                self._hand_back()

    def _fetch_payload(self) -> bytes:
        pieces = []
        if self._record.format > 1:
            for piece in payloads.pieces(self._store.redis, self._run.job_id):
                pieces.append(piece)
                self._is_wanted()
        return b"".join(pieces)

    def _watch(self) -> Success | Problem | Death | None:
        """How the task ended. None if we cut it short, through no fault of its own."""
        child, limit, started = self._place.child, self._place.job_timeout, time.monotonic()
        while True:
            # What it has said is heard out first, however long Redis has just kept us.
            message = child.receive(_TICK_SECONDS)
            while isinstance(message, Progress):
                self._progress, message = message, child.receive(0)
            if message is not None:
                return message
            seconds = time.monotonic() - started
            if seconds > limit:
                child.kill()
                detail = f"The job timed out after {limit:g} s. Raise THRESHOLDQ_JOB_TIMEOUT."
                return Problem.of(504, f"{detail} {self._record.task.advice}")
            outgrown = self._run.lane == "small" and seconds > SMALL_JOB_SECONDS
            if self._place.is_stopping() or (outgrown and self._move()) or not self._is_wanted():
                child.kill()
                return None

    def _is_wanted(self) -> bool:
        """False once the job is cancelled, or in another worker's hands."""
        if time.monotonic() - self._renewed < _RENEW_SECONDS:
            return True
        wanted = True
        try:
            wanted = self._store.renew(self._run, self._progress)
            self._place.do_chores()
        except RedisError as error:
            self._place.troubles.note(error)
        self._renewed = time.monotonic()
        return wanted

    def _move(self) -> bool:
        try:
            if self._store.hand_back(self._run, "large"):
                self._log(logging.INFO, "Job moved to the large queue")
        except RedisError:
            return False
        return True

    def _hand_back(self) -> None:
        if self._persist(partial(self._store.hand_back, self._run, self._run.lane)):
            self._log(logging.INFO, "Job handed back")

    def _persist(self, write: Callable[[], Record | None]) -> Record | None:
        """Wait out an outage, sooner than lose finished work."""
        while True:
            try:
                return write()
            except RedisError as error:
                self._place.troubles.note(error)
            if self._place.is_stopping():
                return None  # The lease runs out instead.
            time.sleep(_RENEW_SECONDS)

    def _log(self, level: int, message: str, **more: object) -> None:
        known = fields(job_id=self._run.job_id, request_id=self._record.request_id, **more)
        _log.log(level, message, extra=known)
