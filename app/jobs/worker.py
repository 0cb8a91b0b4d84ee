"""A worker process: it serves one lane, and recovers the jobs of workers that have died."""

import gc
import logging
import signal
import time
from types import FrameType

from redis import RedisError

from app.jobs import presence
from app.jobs.attempt import Attempt, Workplace
from app.jobs.child import STOP_SIGNALS, Child
from app.jobs.connection import connect
from app.jobs.engine import Consumer
from app.jobs.keys import Lane
from app.jobs.record import Run
from app.jobs.store import JobStore
from app.jobs.trouble import TroubleLog, rehearse
from app.json_logging import fields
from app.settings import Settings
from solver.warm_up import warm_up

_CHORE_SECONDS = 1.5  # Longer than a live worker takes to claim a run or renew its lease.
_VANISHED = "The last time it vanished, as when it is killed or its machine runs out of memory."

_log = logging.getLogger(__name__)


def work(settings: Settings, lane: Lane) -> None:
    """Take jobs until told to stop, reconnecting whenever Redis goes away."""
    warm_up()
    gc.freeze()  # Forked children then share these objects' pages, not copy them.
    _Worker(settings, lane).work()


class _Worker:
    def __init__(self, settings: Settings, lane: Lane) -> None:
        self._settings, self._lane = settings, lane
        self._store, self._troubles = JobStore(settings), TroubleLog()
        self._child = Child(lane, settings.memory_limit_mb)
        self._busy = self._stopping = False
        self._suspects: set[Run] = set()
        self._chores_due = 0.0

    def work(self) -> None:
        for stop_signal in STOP_SIGNALS:
            if signal.getsignal(stop_signal) != signal.SIG_IGN:
                signal.signal(stop_signal, self._on_signal)
        try:
            while not self._stopping:
                try:
                    self._serve()
                except RedisError as error:
                    self._troubles.note(error)
                    self._store.redis.connection_pool.disconnect()
                    self._suspects.clear()
                    time.sleep(1)
        finally:
            self._child.kill()

    def _serve(self) -> None:
        # RQ lengthens its connection's time-out, so it gets one of its own.
        with connect(self._settings) as redis, Consumer(redis, self._lane) as consumer:
            place = Workplace(
                self._store,
                self._child,
                self._troubles,
                self._settings.job_timeout,
                do_chores=self._do_chores,
                is_stopping=lambda: self._stopping,
            )
            while not self._stopping:
                self._do_chores()
                consumer.keep_registered()
                if run := consumer.take():
                    self._attempt(run, place)

    def _attempt(self, run: Run, place: Workplace) -> None:
        self._busy = True
        try:
            if record := self._store.claim(run):
                Attempt(place, record).perform()
        finally:
            self._busy = False

    def _do_chores(self) -> None:
        """Say that we are alive, and retry the runs that look abandoned twice in a row."""
        if time.monotonic() < self._chores_due:
            return
        earlier, self._suspects = self._suspects, set()  # An outage clears every suspect.
        rehearse(self._store.redis)  # So that we take no job that we could not finish.
        presence.announce(self._store.redis, self._lane)
        suspects = self._store.abandoned_runs()
        for run in suspects & earlier:
            if record := self._store.retry(run, _VANISHED):
                known = fields(job_id=run.job_id, status=record.job.status)
                _log.warning("Recovered an abandoned job", extra=known)
        self._troubles.clear()
        self._suspects, self._chores_due = suspects, time.monotonic() + _CHORE_SECONDS

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        """A job in hand is handed back. Finishing it could outlast any grace period."""
        again, self._stopping = self._stopping, True
        if not (self._busy or again):
            raise SystemExit
