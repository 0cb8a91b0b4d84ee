"""The route class of everything but the probes and pages: it checks access, and reads bodies."""

import json
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from app.api.access import check_api_key, check_origin
from app.errors import ProblemError
from app.schemas.problem import Fault, Problem
from app.schemas.requests import Batch
from app.schemas.validation import explain, unreadable

MAX_BODY_BYTES = 2**20
MAX_BATCH_BYTES = 8 * 2**20


class GuardedRoute(APIRoute):
    """An endpoint with a body is called as `endpoint(body, request)`, with no dependencies.

    FastAPI's own reader heeds the Content-Type, so it turns away plain `curl -d`. Parsing straight
    into the model is also several times quicker.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        without_body = super().get_route_handler()
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        async def handle(request: Request) -> Response:
            check_api_key(request)
            if model is None:
                return await without_body(request)
            check_origin(request)
            content = await _read(request, MAX_BATCH_BYTES if model is Batch else MAX_BODY_BYTES)
            response: Response = await self.endpoint(_parse(content, model), request)
            return response

        return handle


async def _read(request: Request, limit: int) -> bytes:
    chunks, size = [], 0
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise _too_large(limit)
    try:
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                raise _too_large(limit)
            chunks.append(chunk)
    except ClientDisconnect:
        raise ProblemError(unreadable("the client hung up")) from None
    return b"".join(chunks)


def _parse(content: bytes, model: type[BaseModel]) -> BaseModel:
    try:
        return model.model_validate_json(content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError:
        raise ProblemError(unreadable("it is not UTF-8, UTF-16 or UTF-32 text")) from None
    except ValidationError as error:
        raise ProblemError(explain(error, model)) from None


def _too_large(limit: int) -> ProblemError:
    detail = f"It is over {limit:,} bytes. Use `count` for identical servers, or split a batch."
    return ProblemError(Problem.in_fields([Fault(field="body", detail=detail)], status=413))
