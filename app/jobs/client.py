"""The API's side of the jobs. Records are read asynchronously; the rest goes through a thread."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from typing import TypeVar

import redis

from app.jobs import keys, payloads, presence, statistics
from app.jobs.connection import accepted, connect_async, conversation, is_wrong_type, reconnecting
from app.jobs.engine import Queue
from app.jobs.keys import Lane
from app.jobs.reader import RecordReader
from app.jobs.record import Record
from app.jobs.result import PIECE_BYTES, Extent, Result
from app.jobs.run import Run
from app.jobs.store import JobStore, QueueFullError
from app.jobs.trouble import Trouble, TroubleLog, check_room, diagnose, rehearse
from app.jobs.waiting import WaitingRoom
from app.settings import Settings
from app.tasks.task import Task

_Result = TypeVar("_Result")


class JobClient:
    """Methods raise `redis.RedisError` when Redis is down or full, or refuses us."""

    def __init__(self, settings: Settings) -> None:
        self._store, self._troubles = JobStore(settings), TroubleLog()
        self._redis = connect_async(settings)
        self._reader = RecordReader(self._redis, partial(self._ask, threads=ThreadPoolExecutor(1)))
        self.waiting_room = WaitingRoom(self._redis, self._reader)
        self._threads = ThreadPoolExecutor(max_workers=4)  # Their writes share a sync to disk.
        # One at a time, so that each sees the room that the last has left, and none delays a probe.
        self._uploads = ThreadPoolExecutor(max_workers=1)
        self._downloads = ThreadPoolExecutor(max_workers=1)
        self._timed_out_at, self._max_queued = 0.0, settings.max_queued_jobs

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Listen for finished jobs while the context is open."""
        listener = asyncio.create_task(self.waiting_room.listen())
        yield
        listener.cancel()
        await asyncio.wait([listener])
        await self._redis.aclose()
        self._store.redis.close()

    async def get(self, job_id: str) -> Record | None:
        """None if the job is unknown, expired or corrupt."""
        with self._troubles.watching():
            return await self._reader.get(job_id)

    async def submit(self, task: Task, run: Run, request_id: str) -> Record:
        """Queue a job. Also raises `QueueFullError`."""
        threads = self._uploads if len(task.payload) > payloads.PIECE_BYTES else self._threads
        record = await self._call(partial(self._store.submit, task, run, request_id), threads)
        if record.run == run:
            self._troubles.clear()
        return record.slimmed()

    async def vet(self, size: int) -> None:
        """Raise what `submit` would for a large job with this much input."""
        await self._ask(rehearse)
        await self._ask(partial(check_room, needed=size))
        if await self._ask(lambda client: Queue.of(client, "large").count) >= self._max_queued:
            raise QueueFullError

    async def pieces(self, job_id: str, extent: Extent) -> AsyncIterator[bytes]:
        """The rest of a long result."""
        key, (checksum, first, end) = keys.record(job_id), extent

        def read(start: int, client: redis.Redis) -> bytes:
            spans = (start, min(start + PIECE_BYTES, end) - 1), (0, len(checksum) - 1)
            with conversation(client) as ask:
                piece, found = accepted(ask(*(("GETRANGE", key, *span) for span in spans)))
            return piece if found == checksum else b""

        for start in range(first, end, PIECE_BYTES):
            if not (piece := await self._ask(partial(read, start), self._downloads)):
                raise redis.RedisError("The result expired while it was being read")
            yield piece

    async def whole(self, job_id: str, result: Result) -> list[bytes]:
        rest = [piece async for piece in self.pieces(job_id, result.rest)] if result.rest else []
        return [result.head, *rest]

    async def cancel(self, job_id: str) -> Record | None:
        return await self._call(partial(self._store.cancel, job_id))

    async def forget(self, job_id: str) -> None:
        """Delete a result that has turned out to be corrupt."""
        await self._call(partial(self._store.forget, job_id))

    async def table(self, job_id: str, names: list[str]) -> dict[str, bytes]:
        """Those of these fields that a result's table has."""

        def read(client: redis.Redis) -> dict[str, bytes]:
            with conversation(client) as ask:
                (reply,) = ask(("HMGET", keys.table(job_id), *names))
            values = [] if is_wrong_type(reply) else accepted([reply])[0]
            return {name: value for name, value in zip(names, values, strict=False) if value}

        return await self._ask(read)

    async def metrics(self) -> bytes:
        """Those of the whole service, for Prometheus."""
        return await self._ask(statistics.as_metrics)

    async def health(self) -> tuple[dict[Lane, bool], Trouble | None]:
        """Whether each lane has a worker, and what would keep Redis from taking a job."""
        served = dict.fromkeys(keys.LANES, False)
        try:
            served = {lane: bool(up) for lane, up in (await self._ask(presence.served)).items()}
            await self._ask(rehearse)
            await self._ask(check_room)
        except redis.RedisError as error:
            return served, diagnose(error)
        self._troubles.clear()
        return served, None

    async def _ask(
        self, question: Callable[[redis.Redis], _Result], threads: Executor | None = None
    ) -> _Result:
        client = self._store.redis
        return await self._call(partial(reconnecting, client, partial(question, client)), threads)

    async def _call(self, use: Callable[[], _Result], threads: Executor | None = None) -> _Result:
        asked_at = time.monotonic()

        def in_turn() -> _Result:
            # Those who queued behind a time-out need not each sit through their own.
            if self._timed_out_at > asked_at:
                raise redis.TimeoutError("No reply in time")
            try:
                return use()
            except redis.TimeoutError:
                self._timed_out_at = time.monotonic()
                raise

        with self._troubles.watching():
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(threads or self._threads, in_turn)
