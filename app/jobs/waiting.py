"""Requests that wait for a job to end."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from redis import RedisError
from redis.asyncio import Redis
from redis.asyncio.client import PubSub
from redis.exceptions import ResponseError

from app.jobs import keys
from app.jobs.reader import RecordReader, patience
from app.jobs.record import Record

MAX_WAITERS = 2000  # Each holds a socket. This leaves most of the open files to other requests.
# A notice can be missed or forbidden, so waiters also look for themselves, less and less often.
# The first pause is about a small job's time, or a part of it when polling is all that there is.
_FIRST_PAUSE, _FIRST_PAUSE_WITHOUT_NOTICES, _LONGEST_PAUSE = 0.02, 0.002, 1.0
_QUIET_SECONDS = 5  # A dead subscription is found this late, and waiters poll meanwhile.
_RECONNECT_SECONDS = 0.5  # Prompt, and no load on a Redis that is in trouble.

_log = logging.getLogger(__name__)


class WaitingRoom:
    """One subscription serves every waiting request."""

    def __init__(self, redis: Redis, reader: RecordReader) -> None:
        self._redis, self._reader = redis, reader
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._room = MAX_WAITERS
        self._closing = self._forbidden = False

    async def wait(
        self, record: Record, seconds: float, hang_up: Callable[[], Awaitable[None]]
    ) -> Record:
        """The record once its job is final, or as it last stood. `hang_up` returns if they do."""
        if not (record.job.pending and self._room):
            return record
        job_id, notice = record.job.id, asyncio.Event()
        gone = asyncio.ensure_future(hang_up())
        gone.add_done_callback(lambda _: notice.set())
        self._waiters.setdefault(job_id, set()).add(notice)
        self._room -= 1
        pause = _FIRST_PAUSE_WITHOUT_NOTICES if self._forbidden else _FIRST_PAUSE
        try:
            with suppress(TimeoutError, RedisError):  # The job is accepted, come what may.
                async with asyncio.timeout(seconds):
                    while record.job.pending and not (self._closing or gone.done()):
                        timer = asyncio.get_running_loop().call_later(pause, notice.set)
                        await notice.wait()
                        timer.cancel()
                        notice.clear()
                        record = await self._reader.get(job_id) or record
                        pause = min(2 * pause, _LONGEST_PAUSE)
        finally:
            gone.cancel()
            self._room += 1
            self._waiters[job_id].remove(notice)
            if not self._waiters[job_id]:
                del self._waiters[job_id]
        return record

    def dismiss(self) -> None:
        """Answer every waiting request now, as the server is stopping."""
        self._closing = True
        for job_id in self._waiters:
            self._wake(job_id)

    async def listen(self) -> None:
        """Wake the waiters of each job that ends, until cancelled."""
        while True:
            with suppress(RedisError):
                async with self._redis.pubsub() as channel:
                    await self._follow(channel)
            await asyncio.sleep(_QUIET_SECONDS if self._forbidden else _RECONNECT_SECONDS)

    async def _follow(self, channel: PubSub) -> None:
        while True:
            await self._subscribe(channel)  # Doing so again shows that a quiet line is alive.
            while message := await channel.get_message(timeout=_QUIET_SECONDS):
                if message["type"] == "message":
                    self._wake(message["data"].decode(errors="replace"))

    async def _subscribe(self, channel: PubSub) -> None:
        async with patience():
            await channel.subscribe(keys.FINISHED)
            try:
                await channel.get_message(timeout=None)
            except ResponseError:
                if not self._forbidden:
                    _log.warning(
                        "Redis denies the channel %s, so waiting requests poll instead. For "
                        "prompter replies, give its user &thresholdq:* +subscribe +publish.",
                        keys.FINISHED,
                    )
                self._forbidden = True
                raise
        self._forbidden = False

    def _wake(self, job_id: str) -> None:
        for notice in self._waiters.get(job_id, ()):
            notice.set()
