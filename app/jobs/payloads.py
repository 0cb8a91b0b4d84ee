"""Large inputs. They travel in pieces, so that no command holds Redis up or nears a time-out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count

from redis import Redis, RedisError
from redis.client import Pipeline

from app.jobs import keys
from app.jobs.connection import reconnecting
from app.jobs.run import Run
from app.jobs.trouble import check_room

PIECE_BYTES = 1_000_000  # Redis would round a full MiB, with its header, up by a quarter.
_UPLOAD_SECONDS = 30  # from its latest piece: far longer than a live sender pauses


@contextmanager
def uploaded(redis: Redis, run: Run, payload: bytes) -> Iterator[None]:
    """Hold a payload in Redis while the context is open, ready for `keep`."""
    key = keys.upload(run.name)

    def upload() -> None:
        redis.delete(key)
        check_room(redis, len(payload))
        for start in range(0, len(payload), PIECE_BYTES):
            with redis.pipeline() as pipeline:
                pipeline.sadd(keys.UPLOADERS, run.name)  # for `erasure`
                pipeline.rpush(key, payload[start : start + PIECE_BYTES])
                pipeline.expire(key, _UPLOAD_SECONDS)
                pipeline.execute()

    try:
        reconnecting(redis, upload)
        yield
    finally:
        with suppress(RedisError):
            redis.delete(key)


def keep(pipeline: Pipeline, run: Run) -> None:
    """Make an upload its job's payload, in the transaction that queues the job."""
    pipeline.rename(keys.upload(run.name), keys.payload(run.job_id))
    pipeline.persist(keys.payload(run.job_id))


def pieces(redis: Redis, job_id: str) -> Iterator[bytes]:
    for index in count():
        piece = reconnecting(redis, partial(redis.lindex, keys.payload(job_id), index))
        if not isinstance(piece, bytes):
            return
        yield piece
