"""The route class of everything but the probes and pages: it checks access, and reads bodies."""

from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api import threads
from app.api.access import check_api_key, check_origin
from app.api.answers import Streamed
from app.api.bodies import read_body
from app.api.budget import JSON_WEIGHT, SMALL_BYTES
from app.api.responses import EXPECTED, answer_error
from app.api.service import service_of
from app.schemas.validation import parse


class Deferred(Response):
    """A reply that may be long in coming. Its endpoint returns this, and so lets go of the body."""

    def __init__(self, reply: Callable[[], Awaitable[Response]], held: int) -> None:
        super().__init__()
        self.reply, self.held = reply, held


class GuardedRoute(APIRoute):
    """An endpoint with a body is called as `endpoint(body, request)`, with no dependencies.

    FastAPI's own reader heeds the Content-Type, so it turns away plain `curl -d`. Parsing straight
    into the model is also several times quicker. The model states its own `max_bytes`.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        handle, fastapis = self.get_route_handler(), self.app

        async def app(scope: Scope, receive: Receive, send: Send) -> None:
            request = Request(scope, receive, send)
            try:
                if self.body_field:  # With no dependencies, FastAPI's wrapper would only cost time.
                    await (await handle(request))(scope, receive, send)
                else:
                    await fastapis(scope, receive, send)
            finally:
                service_of(request).budget.release(scope)

        self.app = app

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        async def with_body(request: Request) -> Response:
            content = await read_body(request, model.max_bytes, JSON_WEIGHT)
            await threads.quick_work.take_turn()
            if len(content) <= SMALL_BYTES:
                body = threads.quick_work.do(parse, content, model)
            else:
                body = await threads.run(parse, content, model, on=threads.for_bytes(len(content)))
            response: Response = await self.endpoint(body, request)
            return response

        call_endpoint = with_body if model else super().get_route_handler()

        async def handle(request: Request) -> Response:
            threads.caller.set(request)
            try:
                check_api_key(request)
                check_origin(request)
                if size := _announced(request.scope):
                    return await self._vet(request, size)
                if not (kernels := service_of(request).kernels).are_loaded:
                    await kernels.needed_by(request.method, self.path)
                response = await call_endpoint(request)
                if isinstance(response, (Deferred, Streamed)):
                    await service_of(request).budget.charge(request.scope, response.held)
                return await response.reply() if isinstance(response, Deferred) else response
            except EXPECTED as error:
                _let_go(error)
                return await answer_error(request, error)

        return handle

    async def _vet(self, request: Request, size: int) -> Response:
        """Refuse as a body of this size would be refused for now, or else answer 204."""
        service = service_of(request)
        service.budget.admit(request.scope, size * (JSON_WEIGHT if self.body_field else 1))
        if HTTPStatus.ACCEPTED in self.responses:
            await service.jobs.vet(size)
        return Response(status_code=HTTPStatus.NO_CONTENT)


# Generated clients name their methods after the endpoints, and so keep those names.
guarded_router = partial(
    APIRouter, route_class=GuardedRoute, generate_unique_id_function=lambda route: route.name
)


class Shortcut:
    """Takes a JSON body straight to its route, past routing and layers that it has no use for."""

    def __init__(self, app: FastAPI) -> None:
        posts = [r for r in app.routes if isinstance(r, GuardedRoute) and r.methods == {"POST"}]
        first = {route.path: route for route in reversed(posts)}
        self._app, self._routes = app, {p: route for p, route in first.items() if route.body_field}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (route := self._routes.get(scope["path"])):
            return await self._app(scope, receive, send)
        scope["app"], scope["route"] = self._app, route
        try:
            await route.app(scope, receive, send)
        except Exception as error:
            await (await answer_error(Request(scope), error))(scope, receive, send)
            raise  # for the server to log


def _announced(scope: Scope) -> int:
    """The size of the body that an empty POST asks about."""
    headers = dict(scope["headers"])
    if headers.get(b"content-length") != b"0" or scope["method"] != "POST":
        return 0
    length = headers.get(b"upload-length", b"")
    return int(length) if length.isdigit() and len(length) < 20 else 0


def _let_go(error: BaseException | None) -> None:
    """Its frames hold the body, in a cycle that the garbage collector may not visit for hours."""
    while error:
        error.__traceback__, error = None, error.__context__
