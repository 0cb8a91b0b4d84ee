"""What is wrong with Redis and what to do about it, said once."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from redis import Redis, exceptions

from app.jobs import keys
from app.jobs.connection import accepted, conversation
from app.json_logging import fields

ASK_MEMORY = ("INFO", "memory")
_SHARE_FOR_NEW_JOBS = 0.9  # The rest is kept for the results of jobs already accepted.
_FIGURES = re.compile(rb"\n(used_memory|maxmemory):(\d+)")

_log = logging.getLogger(__name__)


class Trouble(NamedTuple):
    """It quotes nothing from Redis or its URL, so anyone may be shown it."""

    state: str
    remedy: str

    def __str__(self) -> str:
        return f"Redis {self.state}. {self.remedy}"


UNREACHABLE = Trouble(
    "is unavailable", "Check that it is running and not paused, and that THRESHOLDQ_REDIS_URL fits."
)
FULL = Trouble(
    "is full",
    "Raise its maxmemory, or let pending jobs end or cancel them, which frees their logs and "
    "traces. A lower THRESHOLDQ_RESULT_TTL frees only later results sooner.",
)
_NO_LOGIN = Trouble("refuses the login", "Check the user and password in THRESHOLDQ_REDIS_URL.")
_NO_PERMISSION = Trouble(
    "denies a command or a key", "Give its user the permissions listed in docs/operations.md."
)
_REPLICA = Trouble("is a read-only replica", "Point THRESHOLDQ_REDIS_URL at the primary.")
_REFUSING = Trouble(
    "refuses a command",
    "The service's log quotes it. Use Redis 7 or Valkey, not in cluster mode, with room on its "
    "disk and the replicas that it is set to need.",
)

# One use of each command that jobs depend on.
_USES = """
    SET KEY 1, MGET KEY, GETRANGE KEY 0 0, EXISTS KEY, EXPIRE KEY 1, PERSIST KEY,
    RENAME KEY KEY, DEL KEY, HSET KEY a 1, HINCRBY KEY a 1, HINCRBYFLOAT KEY a 1, HMGET KEY a,
    HGETALL KEY, SADD KEY a, SMEMBERS KEY, SREM KEY a, HGET KEY a, HEXISTS KEY a, TTL KEY,
    ZADD KEY 1 a, ZRANGE KEY 0 0, ZREM KEY a, ZRANGEBYSCORE KEY 0 0, ZREMRANGEBYSCORE KEY 0 0,
    LPUSH KEY a, RPUSH KEY a, LLEN KEY, LINDEX KEY 0, LRANGE KEY 0 0, LREM KEY 1 a, BLPOP KEY 1
"""


def diagnose(error: exceptions.RedisError) -> Trouble:
    match error:
        case exceptions.OutOfMemoryError():
            return FULL
        case exceptions.AuthenticationError():
            return _NO_LOGIN
        case exceptions.NoPermissionError():
            return _NO_PERMISSION
        case exceptions.ReadOnlyError() | exceptions.MasterDownError():
            return _REPLICA
        case exceptions.ResponseError():
            return _REFUSING
    return UNREACHABLE


def rehearse(redis: Redis) -> None:
    """Raise now whatever error a job would meet. A PING works on a replica, or with no rights.

    Redis vets each command as it joins a transaction, which we then discard.
    """
    uses = [use.replace("KEY", key).split() for key in keys.SAMPLES for use in _USES.split(",")]
    with conversation(redis) as ask:
        accepted(ask(("WATCH", keys.STATISTICS), ("MULTI",)))
        accepted(ask(*uses, ("DISCARD",)))


def check_room(redis: Redis, needed: int = 0) -> None:
    """Raise `OutOfMemoryError` unless there is room for a job of this many bytes."""
    with conversation(redis) as ask:
        (memory,) = ask(ASK_MEMORY)
    judge_room(memory, needed)


def judge_room(memory: bytes | exceptions.ResponseError, needed: int = 0) -> None:
    """`check_room`, given the reply to `ASK_MEMORY`."""
    if isinstance(memory, Exception):  # INFO is denied, so only Redis's own limit applies.
        return
    figures = {name: int(value) for name, value in _FIGURES.findall(memory)}
    limit = _SHARE_FOR_NEW_JOBS * figures.get(b"maxmemory", 0)
    if limit and figures[b"used_memory"] + needed > limit:
        raise exceptions.OutOfMemoryError("used_memory would be over 90% of maxmemory")


class TroubleLog:
    """Logs each trouble when it starts, and not again until Redis has worked in between."""

    def __init__(self) -> None:
        self._known: set[Trouble] = set()

    def note(self, error: exceptions.RedisError) -> None:
        """Something failed."""
        if (trouble := diagnose(error)) not in self._known:
            self._known.add(trouble)
            # A pipeline's error starts by quoting its command, which may hold a user's data.
            reason = str(error).rpartition("caused error: ")[2]
            _log.error("%s", trouble, extra=fields(reason=reason))

    def clear(self) -> None:
        """A write has succeeded."""
        if self._known:
            self._known.clear()
            _log.info("Redis works again")

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note an error on its way out."""
        try:
            yield
        except exceptions.RedisError as error:
            self.note(error)
            raise
