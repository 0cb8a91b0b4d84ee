"""An RQ worker for a slow machine, which leaves jobs to faster workers until they fall behind.

    THRESHOLDQ_THRESHOLD=3 THRESHOLDQ_DELAY=1.5 rq worker -w thresholdq_client.rq.Worker

It only changes when RQ pops a job. It reserves nothing, so it can be killed while it holds back.
"""

import math
import os
import time
from collections.abc import Sequence
from typing import Any

import rq
from redis import Redis
from rq.exceptions import DequeueTimeout
from rq.intermediate_queue import IntermediateQueue
from rq.utils import as_text, now, utcparse

from thresholdq_client._units import amount

_POLLS_PER_DELAY = 20  # So the time lost to polling is small beside a job's.
_SHORTEST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.005, 0.1
_WATCHED = 100  # at the front of each queue. Only `at_front` could put the oldest job further back.

# One script tests and pops, so that workers which race cannot all act on the same long queue.
_POP_IF_DUE = """
local threshold, watched, late_id = tonumber(ARGV[1]), ARGV[2], ARGV[3]
local queues, intermediate = {unpack(KEYS, 1, ARGV[4])}, KEYS[ARGV[4] + 1]
local waiting, is_late, ids = 0, false, {}
for _, queue in ipairs(queues) do
    waiting = waiting + redis.call('LLEN', queue)
    for _, id in ipairs(redis.call('LRANGE', queue, 0, watched - 1)) do
        is_late = is_late or id == late_id
        table.insert(ids, id)
    end
end
if waiting >= threshold or is_late then
    for _, queue in ipairs(queues) do
        local id = redis.call('LPOP', queue)
        if id then
            if intermediate then redis.call('RPUSH', intermediate, id) end
            return {{queue, id}, {}}
        end
    end
end
return {{}, ids}
"""


class Worker(rq.Worker):
    """Takes a job only when THRESHOLDQ_THRESHOLD are waiting in its queues, or one has waited for
    THRESHOLDQ_DELAY seconds. In burst mode it holds nothing back."""

    def bootstrap(self, *args: Any, **kwargs: Any) -> None:
        """RQ calls this as work begins, and not when it only looks a worker up."""
        threshold, delay = _settings()
        if threshold > 1 and delay > 0:
            gate = _Gate(threshold, delay, self.connection, self.job_class)
            # The command always passes a queue class, which may be the user's own.
            gated: Any = type("Queue", (_GatedQueue, self.queue_class), {"gate": gate})
            self.queue_class = gated
        super().bootstrap(*args, **kwargs)


class _Gate:
    """Polls, since Redis cannot block until a list is long enough."""

    def __init__(self, threshold: int, delay: float, redis: Redis, jobs: type[rq.job.Job]) -> None:
        self._threshold, self._delay, self._redis, self._jobs = threshold, delay, redis, jobs
        self._poll = min(
            max(delay / _POLLS_PER_DELAY, _SHORTEST_POLL_SECONDS), _LONGEST_POLL_SECONDS
        )
        self._script = redis.register_script(_POP_IF_DUE)
        self._due: dict[bytes, float] = {}  # by our own clock

    def pop(self, queues: Sequence[str], timeout: int, *intermediate: str) -> Any:
        """A queue's key and a job's id. To return None would end the worker."""
        deadline = time.monotonic() + timeout
        while (moment := time.monotonic()) < deadline:
            late = next((job_id for job_id, due in self._due.items() if due <= moment), "")
            arguments = [self._threshold, _WATCHED, late, len(queues)]
            popped, ids = self._script([*queues, *intermediate], arguments)
            if popped:
                return popped
            self._due = {job_id: self._due.get(job_id) or self._due_at(job_id) for job_id in ids}
            soonest = min(self._due.values(), default=math.inf) - time.monotonic()
            time.sleep(max(min(soonest, self._poll), 0))
        raise DequeueTimeout(timeout, queues)

    def _due_at(self, job_id: bytes) -> float:
        """The stamp is by the producer's clock, which may be ahead. A deleted job has none."""
        stamp: Any = self._redis.hget(self._jobs.key_for(as_text(job_id)), "enqueued_at")
        waited = (now() - utcparse(as_text(stamp))).total_seconds() if stamp else 0
        return time.monotonic() + self._delay - max(waited, 0)


class _GatedQueue(rq.Queue):
    """RQ pops one queue with `lmove` and several with `lpop`. A burst has no time-out."""

    gate: _Gate

    @classmethod
    def lmove(cls, connection: Redis, queue_key: str, timeout: int | None) -> Any:
        if timeout is None:
            return super().lmove(connection, queue_key, timeout)
        return cls.gate.pop([queue_key], timeout, IntermediateQueue(queue_key, connection).key)

    @classmethod
    def lpop(
        cls, queue_keys: Sequence[str], timeout: int | None, connection: Redis | None = None
    ) -> Any:
        if timeout is None:
            return super().lpop(queue_keys, timeout, connection)
        return cls.gate.pop(queue_keys, timeout)


def _settings() -> tuple[int, float]:
    """Both are required, since a threshold alone would strand jobs when the fast workers stop."""
    threshold, delay = (os.environ.get(f"THRESHOLDQ_{n}", "") for n in ("THRESHOLD", "DELAY"))
    if not (threshold.strip().isdecimal() and int(threshold) >= 1):
        raise ValueError(f"THRESHOLDQ_THRESHOLD is {threshold!r}. Give a whole number from 1.")
    if "/" in delay or "per" in delay.lower() or not 0 <= amount(delay) < math.inf:
        raise ValueError(f"THRESHOLDQ_DELAY is {delay!r}. Give a number of seconds from 0.")
    return int(threshold), amount(delay)
