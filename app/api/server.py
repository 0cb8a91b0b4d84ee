"""Serving the application with uvicorn."""

import resource
import socket
import sys
from contextlib import suppress

import uvicorn

from app.api.application import create_app
from app.api.protocol import IDLE_SECONDS, HttpProtocol
from app.api.service import Service
from app.errors import StartupError
from app.settings import Settings
from models.network import ModelError

_OPEN_FILES = 10_000  # The usual 1,024 would run out before the cap on waiting clients does.
_SWITCH_SECONDS = 0.001  # The event loop waits this long for each busy thread, after every call.
# uvloop accepts one connection per descriptor in each turn, and a probe may be behind a crowd.
_ACCEPTS_PER_TURN = 32
_GRACE_SECONDS = 3  # Within the 5 s after which the supervisor kills us.


def run_api(settings: Settings, listener: socket.socket, compiling: int) -> None:
    """Serve on a listening socket until told to stop. For `compiling`, see `Kernels`."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(_OPEN_FILES, hard)), hard))
    try:
        service = Service(settings, compiling)
    except ModelError as error:
        raise StartupError(str(error)) from None

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            service.kernels.start_loading()
            sys.setswitchinterval(_SWITCH_SECONDS)
            url = _url(listener)
            print(f"thresholdq is running. Page: {url}/  Docs: {url}/docs", flush=True)

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            service.jobs.waiting_room.dismiss()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        create_app(service),
        http=HttpProtocol,
        loop="uvloop",
        timeout_keep_alive=IDLE_SECONDS,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    Server(config).run([listener, *(listener.dup() for _ in range(_ACCEPTS_PER_TURN - 1))])


def _url(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
