"""A worker process: it serves one queue, and recovers the jobs of workers that have died."""

import gc
import logging
import time

from redis import RedisError

from app.jobs import rq_overrides
from app.jobs.attempt import Attempt
from app.jobs.keys import Lane
from app.jobs.record import Run
from app.jobs.store import JobStore, connect
from app.logs import fields
from app.settings import Settings
from solver.warm_up import warm_up

_RECOVERY_SECONDS = 1.5  # Longer than a live worker takes to claim a run or renew its lease.

_log = logging.getLogger(__name__)


def work(settings: Settings, lane: Lane) -> None:
    """Take jobs until told to stop, reconnecting whenever Redis goes away."""
    warm_up()
    gc.freeze()  # Forked children then share these objects' pages, not copy them.
    store = JobStore(settings)
    recovery = _Recovery(store, lane)

    def claim(run: Run) -> Attempt | None:
        record = store.claim(run)
        return Attempt(store, settings, record) if record else None

    while True:
        try:
            # RQ lengthens its connection's time-out, so it gets one of its own.
            with connect(settings) as connection:
                queue = rq_overrides.Queue.for_lane(lane, connection)
                rq_overrides.Worker(queue, claim, recovery.tick).work(logging_level="WARNING")
        except RedisError as error:
            _log.warning("Waiting for Redis", extra=fields(reason=str(error)))
        time.sleep(1)


class _Recovery:
    def __init__(self, store: JobStore, lane: Lane) -> None:
        self._store, self._lane = store, lane
        self._suspects: set[Run] = set()
        self._due = 0.0

    def tick(self) -> None:
        """Release the runs that looked abandoned both now and the last time."""
        if time.monotonic() < self._due:
            return
        self._store.announce_worker(self._lane)
        suspects = self._store.abandoned_runs()
        for run in suspects & self._suspects:
            if record := self._store.release(run, crashed=True):
                known = fields(job_id=run.job_id, status=record.job.status)
                _log.warning("Recovered an abandoned job", extra=known)
        self._suspects, self._due = suspects, time.monotonic() + _RECOVERY_SECONDS
