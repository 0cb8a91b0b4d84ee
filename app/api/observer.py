"""Gives each request an id, a line in the log, and its place in the metrics."""

import asyncio
import logging
import random
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import Metrics
from app.json_logging import quick_info

_ACCEPTABLE_ID = re.compile(rb"[\w.:-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "DELETE"}

_log = logging.getLogger("app.requests")


class Observer:
    """Plain ASGI middleware, which costs far less than Starlette's request-based kind."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics
        self._answered: list[tuple[str, str, int, float, str]] = []

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, request_id = time.perf_counter(), 500, _request_id(scope)
        scope.setdefault("state", {})["request_id"] = request_id

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "other"
            # The route's pattern, since the path itself is the caller's text and may be anything.
            route = getattr(scope.get("route"), "path", "other")
            if not self._answered:
                asyncio.get_running_loop().call_soon(self._record)
            self._answered.append((method, route, status, seconds, request_id))

    def _record(self) -> None:
        """Once per turn of the event loop, so that under load many lines share one write."""
        answered, self._answered = self._answered, []
        entries: list[tuple[str, dict[str, object]]] = []
        for method, route, status, seconds, request_id in answered:
            self._metrics.count_request(method, route, status, seconds)
            values = {"request_id": request_id, "status": status, "seconds": round(seconds, 6)}
            entries.append((f"{method} {route}", values))
        quick_info(_log, entries)


def _request_id(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _ACCEPTABLE_ID.fullmatch(value):
            return str(value.decode())
    return random.randbytes(8).hex()  # It is no secret, and the system's source is slower.
