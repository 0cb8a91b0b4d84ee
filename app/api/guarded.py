"""The route class of everything but the probes and pages: it checks access, and reads bodies."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api import threads
from app.api.access import check_api_key, check_origin
from app.schemas.problem import ProblemError
from app.schemas.validation import oversized, parse, unreadable

_QUICK_BYTES = 2**15  # about a millisecond of parsing


class GuardedRoute(APIRoute):
    """An endpoint with a body is called as `endpoint(body, request)`, with no dependencies.

    FastAPI's own reader heeds the Content-Type, so it turns away plain `curl -d`. Parsing straight
    into the model is also several times quicker. The model states its own `max_bytes`.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.body_field:
            handle = self.get_route_handler()

            # With no dependencies to close, FastAPI's wrapper would only cost time.
            async def app(scope: Scope, receive: Receive, send: Send) -> None:
                response = await handle(Request(scope, receive, send))
                await response(scope, receive, send)

            self.app = app

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        without_body = super().get_route_handler()
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        async def handle(request: Request) -> Response:
            check_api_key(request)
            if model is None:
                return await without_body(request)
            check_origin(request)
            content = await read_body(request, model.max_bytes)
            body = await threads.run(parse, content, model, quick=len(content) <= _QUICK_BYTES)
            response: Response = await self.endpoint(body, request)
            return response

        return handle


async def read_body(request: Request, limit: int) -> bytes:
    """Refuse a body as soon as it is known to be over the limit."""
    chunks, size = [], 0
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise ProblemError(oversized(limit))
    while True:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ProblemError(unreadable("the client hung up"))
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size > limit:
            raise ProblemError(oversized(limit))
        if not message.get("more_body"):
            return b"".join(chunks)
