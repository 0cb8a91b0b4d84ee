"""The commands that run the service."""

import argparse
import errno
import logging
import os
import socket
from contextlib import ExitStack
from functools import partial

from app.errors import StartupError
from app.jobs.keys import LANES
from app.json_logging import configure_logging
from app.processes import roles
from app.processes.supervisor import Supervisor
from app.settings import PREFIX, load_settings

_log = logging.getLogger(__name__)


def run(arguments: argparse.Namespace) -> None:
    """Supervise the API, the workers or both, until a signal stops them."""
    settings, command = load_settings(), arguments.command
    configure_logging(settings.log_level)
    if command != "serve":
        settings.require_redis_url()
    with ExitStack() as stack:
        listener = None
        if command != "worker":
            listener = stack.enter_context(_listen(arguments.host, arguments.port))
        embedded, environment = None, {}
        if settings.redis_url is None:
            # Here, so that a supervisor with no such server need not load the Redis client.
            from app.processes.embedded import embedded_server  # noqa: PLC0415

            embedded = stack.enter_context(embedded_server(settings.data_dir))
            environment[f"{PREFIX}REDIS_URL"] = embedded.url

        # The children learn that the kernels are in the cache when we close this pipe.
        compiling, compiled = os.pipe()
        role, children = partial(roles.role, environment=environment), []
        if listener:
            children.append(role("api", listener.fileno(), compiling))
        if command != "api":
            children += [role(f"worker {lane}", compiling) for lane in LANES]

        supervisor = stack.enter_context(Supervisor())
        _log.info("Loading")
        if embedded:
            supervisor.start(embedded)
            embedded.wait_until_ready()
        supervisor.start(*children)
        supervisor.run_once(role("compile-solver"))
        if not supervisor.stopping:
            os.close(compiled)
            supervisor.keep_alive()


def _listen(host: str, port: int) -> socket.socket:
    """Take the port now, so that one in use is reported before anything starts."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
        listener.listen()  # Until one of them listens, any number of sockets may bind a port.
    except (OSError, OverflowError) as error:
        listener.close()
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise StartupError(
                f"Port {port} is already in use. Choose another with --port."
            ) from None
        raise StartupError(f"Cannot listen on {host} port {port}: {error}.") from None
    return listener
