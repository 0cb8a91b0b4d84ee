"""Writing to a Redis that is over `maxmemory`, for the jobs that it has already accepted.

It then refuses every transaction, even one that would free a large input. Only a script may write.
"""

from collections.abc import Sequence
from typing import Any

from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError, ResponseError

_SCRIPT = """#!lua flags=allow-oom
if KEYS[1] and (redis.call('MGET', KEYS[1])[1] or '') ~= ARGV[1] then return false end
local replies, at = {}, 2
while at <= #ARGV do
    replies[#replies + 1] = redis.call(unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + ARGV[at] + 1
end
return replies
"""


def overdraw(redis: Redis, commands: Sequence[Any], *watched: str, holding: bytes = b"") -> Any:
    """Run commands as one, for their replies. None if the watched key holds another value."""
    words = [word for command in commands for word in (len(command), *command)]
    try:
        return redis.eval(_SCRIPT, len(watched), *watched, holding, *words)
    except ResponseError as error:
        raise OutOfMemoryError(f"over maxmemory, and a script was refused: {error}") from None


class OverdrawingRedis(Redis):
    """For RQ, whose heartbeats and registries need a few bytes before any job can run."""

    def execute_command(self, *command: Any, **options: Any) -> Any:
        try:
            return super().execute_command(*command, **options)  # type: ignore[no-untyped-call]
        except OutOfMemoryError:
            return overdraw(Redis(connection_pool=self.connection_pool), [command])[0]

    def pipeline(self, transaction: bool = True, shard_hint: Any = None) -> Pipeline:
        return _Pipeline(self.connection_pool, self.response_callbacks, transaction, shard_hint)


class _Pipeline(Pipeline):
    def execute(self, raise_on_error: bool = True) -> Any:
        commands = [command for command, _ in self.command_stack]
        try:
            return super().execute(raise_on_error)
        except OutOfMemoryError:
            return overdraw(Redis(connection_pool=self.connection_pool), commands)
