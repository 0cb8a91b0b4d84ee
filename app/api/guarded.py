"""The route class of everything but the probes and pages: it checks access, and reads bodies."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api import threads
from app.api.access import check_api_key, check_origin
from app.api.bodies import JSON_WEIGHT, SMALL_BYTES, read_body
from app.api.responses import EXPECTED, answer_error
from app.api.service import service_of
from app.schemas.validation import parse


class Deferred(Response):
    """A reply that may be long in coming. Its endpoint returns this, and so lets go of the body."""

    def __init__(self, reply: Callable[[], Awaitable[Response]]) -> None:
        super().__init__()
        self.reply = reply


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
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        async def with_body(request: Request) -> Response:
            check_origin(request)
            content = await read_body(request, model.max_bytes, JSON_WEIGHT)
            quick, pool = len(content) <= SMALL_BYTES, threads.for_bytes(len(content))
            await threads.quick_work.take_turn()
            body = await threads.run(parse, content, model, quick=quick, on=pool)
            response: Response = await self.endpoint(body, request)
            return response

        call_endpoint = with_body if model else super().get_route_handler()

        async def handle(request: Request) -> Response:
            check_api_key(request)
            threads.caller.set(request)
            try:
                response = await call_endpoint(request)
            except EXPECTED as error:
                response = await answer_error(request, error)
                _let_go(error)
            finally:
                service_of(request).budget.release(request)
            return await response.reply() if isinstance(response, Deferred) else response

        return handle


def _let_go(error: BaseException | None) -> None:
    """Its frames hold the body, in a cycle that the garbage collector may not visit for hours."""
    while error:
        error.__traceback__, error = None, error.__context__
