"""Taking over the pending jobs of formats 2 to 4, each of which had queues of its own."""

from functools import partial

from redis import Redis
from redis.client import Pipeline

from app.jobs import keys
from app.jobs.connection import accepted, transact
from app.jobs.engine import Queue
from app.jobs.run import Run

_SUFFIXES = "-4", "-3", "-2"  # Each goes to the front, so the oldest jobs end up first.


def adopt_old_queues(redis: Redis) -> None:
    """Move their runs to today's queues, in order. Those that were running are then found lost."""
    for suffix in _SUFFIXES:
        old = [Queue.of(redis, lane, suffix) for lane in keys.LANES]
        runs = keys.RUNS + suffix
        if redis.exists(runs) or any(queue.is_listed() for queue in old):
            reads = [("LRANGE", queue.key, "0", "-1") for queue in old]
            # Watching the set of runs keeps two workers from both moving one.
            transact(redis, runs, partial(_move, redis, runs, old), reads=reads)


def _move(
    redis: Redis, runs: str, old: list[Queue], _: object, pipeline: Pipeline, *waiting: list[bytes]
) -> None:
    for lane, queue, names in zip(keys.LANES, old, accepted(list(waiting)), strict=True):
        for name in reversed(names):
            Queue.of(redis, lane).push(Run.parse(name.decode()), pipeline, at_front=True)
        queue.remove_whole(pipeline)
    pipeline.sunionstore(keys.RUNS, [keys.RUNS, runs])
    pipeline.delete(runs)
    pipeline.sadd(keys.UPLOADERS, "earlier")  # Those releases left their logs on Redis's disk.
