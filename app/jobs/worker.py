"""A worker process: it serves one lane, and settles the runs that RQ has lost."""

import gc
import logging
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

from redis.exceptions import OutOfMemoryError, RedisError

from app.jobs import keys
from app.jobs.attempt import Attempt
from app.jobs.child import Child
from app.jobs.engine import Worker
from app.jobs.erasure import Eraser
from app.jobs.migration import adopt_old_queues
from app.jobs.overdraft import OverdrawingRedis
from app.jobs.run import Run
from app.jobs.store import JobStore
from app.jobs.trouble import TroubleLog, rehearse
from app.json_logging import fields
from app.lifeline import STOP_SIGNALS
from app.schemas.jobs import Status
from app.settings import Settings
from solver.warm_up import warm_up

_RECONNECT_SECONDS = 1  # Prompt, and no load on a Redis that is in trouble.

_log = logging.getLogger(__name__)


def work(settings: Settings, lane: keys.Lane) -> None:
    """Take jobs until told to stop, reconnecting whenever Redis goes away."""
    warm_up()
    gc.freeze()  # Forked children then share these objects' pages, not copy them.
    _Runner(settings, lane).work()


class _Runner:
    def __init__(self, settings: Settings, lane: keys.Lane) -> None:
        self._lane, self.job_timeout = lane, settings.job_timeout
        self.store, self._troubles = JobStore(settings), TroubleLog()
        self._redis = OverdrawingRedis(connection_pool=self.store.redis.connection_pool)
        self._eraser = Eraser(self._redis)
        self.child = Child(lane, settings.memory_limit_mb)
        self.busy = self.stopping = False
        self._suspects: set[Run] = set()

    def work(self) -> None:
        for stop_signal in STOP_SIGNALS:
            if signal.getsignal(stop_signal) != signal.SIG_IGN:
                signal.signal(stop_signal, self.on_signal)
        try:
            while not self.stopping:
                try:
                    adopt_old_queues(self.store.redis)
                    self.do_chores()
                    Worker(self._redis, self._lane, self).serve()
                except RedisError as error:
                    self.on_error(error)
                self._redis.connection_pool.disconnect()
                time.sleep(_RECONNECT_SECONDS)
        finally:
            self.child.kill()

    def claim(self, run: Run) -> Callable[[Callable[[], None]], Status | None] | None:
        record = self.store.claim(run)
        return Attempt(self, record).perform if record else None

    def do_chores(self) -> None:
        """Settle the runs that look lost twice in a row, and erase deleted logs."""
        earlier, self._suspects = self._suspects, set()
        with suppress(OutOfMemoryError):  # Finishing jobs is what makes room.
            rehearse(self._redis)  # So that we take no job that we could not finish.
            self._eraser.tend()
        suspects = self.store.lost_runs()
        for run in suspects & earlier:
            if record := self.store.settle(run):
                emptied = record.job.status == "cancelled"
                message = "Cancelled an emptied job" if emptied else "Recovered an abandoned job"
                _log.warning(message, extra=fields(job_id=run.job_id, status=record.job.status))
        self._troubles.clear()
        self._suspects = suspects

    def on_error(self, error: RedisError) -> None:
        self._troubles.note(error)
        self._suspects.clear()  # Their workers may have been cut off too.

    def on_signal(self, number: int, frame: FrameType | None) -> None:
        """A job in hand is handed back. Finishing it could outlast any grace period."""
        again, self.stopping = self.stopping, True
        if not (self.busy or again):
            raise SystemExit
