"""Which workers are alive. `python -m app.jobs.presence` is a worker container's health check."""

import socket
import sys

from redis import Redis
from redis.client import Pipeline

from app.jobs import keys
from app.settings import load_settings

_SECONDS = 5


def announce(pipeline: Pipeline, lane: keys.Lane) -> None:
    """Say that this host serves a queue."""
    for key in (keys.presence(lane), keys.presence(lane, socket.gethostname())):
        pipeline.set(key, "", ex=_SECONDS)


def _check_this_host() -> None:
    with Redis.from_url(load_settings().require_redis_url(), socket_timeout=2) as redis:
        for lane in keys.LANES:
            if not redis.exists(keys.presence(lane, socket.gethostname())):
                sys.exit(f"No worker on this host has served the {lane} queue for {_SECONDS} s.")


if __name__ == "__main__":
    _check_this_host()
