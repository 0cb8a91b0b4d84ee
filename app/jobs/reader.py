"""Reading records for many requests at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import redis
from redis.asyncio import Redis

from app.jobs import keys
from app.jobs.record import NewerRecordError, Record

_TICK_SECONDS, _TICKS = 0.05, 30  # In all, short enough for a 503 within 2 s of a hang.

_Reading = Record | Exception | None


@asynccontextmanager
async def patience() -> AsyncIterator[None]:
    """A time-out of 1.5 s that does not blame Redis for our own busy event loop.

    It counts ticks, and a stall of the loop is one tick however long it lasts.
    """
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle

    def tick(left: int) -> None:
        nonlocal timer
        if left:
            timer = loop.call_later(_TICK_SECONDS, tick, left - 1)
        else:
            deadline.reschedule(0)

    tick(_TICKS)
    try:
        async with asyncio.timeout(None) as deadline:
            yield
    except TimeoutError:
        raise redis.TimeoutError("No reply in time") from None
    finally:
        timer.cancel()


class RecordReader:
    """Reads that come while one round trip is under way all share the next.

    So a crowd of clients needs one connection, and none of them times out in a queue for it.
    """

    def __init__(self, client: Redis) -> None:
        self._redis = client
        self._asked: dict[str, asyncio.Future[_Reading]] = {}
        self._reading: asyncio.Task[None] | None = None

    async def get(self, job_id: str) -> Record | None:
        """None if the job is unknown, expired or corrupt. Callers must not change the record."""
        if job_id not in self._asked:
            self._asked[job_id] = asyncio.get_running_loop().create_future()
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read_all())
        outcome = await asyncio.shield(self._asked[job_id])
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    async def _read_all(self) -> None:
        while self._asked:
            batch, self._asked = self._asked, {}
            try:
                stored = await self._fetch(list(map(keys.record, batch)))
            except Exception as error:  # noqa: BLE001 (each caller raises it)
                # Those who asked meanwhile need not sit through a time-out of their own.
                for future in (*batch.values(), *self._asked.values()):
                    future.set_result(error)
                self._asked = {}
                return
            for (job_id, future), value in zip(batch.items(), stored, strict=True):
                assert not isinstance(value, str)
                try:
                    future.set_result(Record.decode(job_id, value))
                except NewerRecordError as error:
                    future.set_result(error)

    async def _fetch(self, names: list[str]) -> list[bytes | str | None]:
        async with patience():
            try:
                return await self._redis.mget(names)
            except redis.RedisError:  # The connection may be dead, or lead to a former primary.
                await self._redis.connection_pool.disconnect(inuse_connections=False)
                return await self._redis.mget(names)
