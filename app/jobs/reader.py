"""Reading records for many requests at once."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

import redis
from redis.asyncio import Redis

from app.jobs import keys
from app.jobs.connection import accepted, is_wrong_type
from app.jobs.record import NewerRecordError, Record

_TICK_SECONDS, _TICKS = 0.05, 30  # In all, short enough for a 503 within 2 s of a hang.
_SHORT_BYTES = 2**14  # A thousand such records are decoded in a fraction of a second.
_LONG = object()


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


class _Rounds:
    """Reads that come while one round is under way all share the next.

    So a crowd of clients needs one connection, and none of them times out in a queue for it.
    """

    def __init__(self, read_all: Callable[[list[str]], Awaitable[list[Any]]]) -> None:
        self._read_all = read_all
        self._asked: dict[str, list[asyncio.Future[Any]]] = {}
        self._reading: asyncio.Task[None] | None = None

    def ask(self, job_id: str) -> Awaitable[Any]:
        """What was read, or the error in its place."""
        future = asyncio.get_running_loop().create_future()
        self._asked.setdefault(job_id, []).append(future)
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._serve())
        return future

    async def _serve(self) -> None:
        while self._asked:
            batch, self._asked = self._asked, {}
            try:
                replies = list(zip(batch.values(), await self._read_all(list(batch)), strict=True))
            except Exception as error:  # noqa: BLE001 (each caller raises it)
                # Those who asked meanwhile need not sit through a time-out of their own.
                replies = [(each, error) for each in (*batch.values(), *self._asked.values())]
                self._asked = {}
            for futures, reply in replies:
                for future in futures:
                    if not future.cancelled():
                        future.set_result(reply)


class RecordReader:
    """Short records are decoded on the event loop. `in_thread` takes long ones, one at a time."""

    def __init__(
        self, client: Redis, in_thread: Callable[[Callable[[redis.Redis], Any]], Awaitable[Any]]
    ) -> None:
        self._redis, self._short = client, _Rounds(self._read_short)
        self._long = _Rounds(lambda job_ids: in_thread(partial(_read_long, job_ids)))

    async def get(self, job_id: str) -> Record | None:
        """None if the job is unknown, expired or corrupt. Callers must not change the record."""
        reply: Record | Exception | None = await self._short.ask(job_id)
        if reply is _LONG:
            reply = await self._long.ask(job_id)
        if isinstance(reply, Exception):
            raise reply
        return reply

    async def _read_short(self, job_ids: list[str]) -> list[Any]:
        async with patience():
            try:
                heads = await self._heads(job_ids)
            except redis.RedisError:  # The connection may be dead, or lead to a former primary.
                await self._redis.connection_pool.disconnect(inuse_connections=False)
                heads = await self._heads(job_ids)
        return [
            _LONG if len(head) > _SHORT_BYTES else _decode(job_id, head or None)
            for job_id, head in zip(job_ids, heads, strict=True)
        ]

    async def _heads(self, job_ids: list[str]) -> list[bytes]:
        pipeline = self._redis.pipeline(transaction=False)
        for job_id in job_ids:
            pipeline.getrange(keys.record(job_id), 0, _SHORT_BYTES)
        replies = await pipeline.execute(raise_on_error=False)
        return accepted([b"" if is_wrong_type(reply) else reply for reply in replies])


def _read_long(job_ids: list[str], client: redis.Redis) -> list[Any]:
    return [_decode(job_id, client.mget(keys.record(job_id))[0]) for job_id in job_ids]


def _decode(job_id: str, stored: Any) -> Record | Exception | None:
    try:
        record = Record.decode(job_id, stored)
    except NewerRecordError as error:
        return error
    return record and record.slimmed()
