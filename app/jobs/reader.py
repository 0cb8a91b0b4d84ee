"""Reading records for many requests at once."""

import asyncio

from redis import RedisError
from redis.asyncio import Redis

from app.jobs import keys
from app.jobs.record import Record

TIMEOUT_SECONDS = 1.5


class RecordReader:
    """Reads that come while one round trip is under way all share the next.

    So a crowd of clients needs one connection, and none of them times out in a queue for it.
    """

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._asked: dict[str, asyncio.Future[Record | Exception | None]] = {}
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
                async with asyncio.timeout(TIMEOUT_SECONDS):
                    stored = await self._redis.mget(list(map(keys.record, batch)))
            except (RedisError, TimeoutError) as error:
                # Those who asked meanwhile need not sit through a time-out of their own.
                for future in (*batch.values(), *self._asked.values()):
                    future.set_result(error)
                self._asked = {}
                return
            for (job_id, future), value in zip(batch.items(), stored, strict=True):
                assert not isinstance(value, str)
                future.set_result(Record.decode(job_id, value))
