"""Models as HTTP responses, and every exception as a problem document."""

import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel
from redis.exceptions import OutOfMemoryError, RedisError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from app.errors import ProblemError
from app.jobs.store import QueueFullError
from app.logs import fields
from app.schemas.problem import Fault, Problem
from app.schemas.validation import describe_fault
from solver import TooLargeError

PROBLEM_JSON = "application/problem+json"

_RETRY = {"Retry-After": "5"}
_MEANWHILE = "Try again shortly. /heuristic and /predict work as usual."
_MEANINGS = {
    400: "The body is not JSON, or is nested too deeply.",
    401: "The service has an API key, and the request did not give it.",
    403: "A web page of another origin tried to use the service.",
    404: "There is no such job: the id is wrong, or the job has expired.",
    409: "The job has not succeeded, so it has no policy.",
    413: "The body is too large.",
    422: "A field is invalid, or the fleet is too large for an exact answer.",
    429: "The queue is full. See Retry-After.",
    503: "Redis is down or full. See Retry-After.",
}

_log = logging.getLogger(__name__)


def respond(
    model: BaseModel, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Serialise a model directly. FastAPI would first validate it a second time."""
    return Response(model.model_dump_json(), status, headers, "application/json")


def refuse(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    """Send a problem document."""
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_JSON)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe, for OpenAPI, the problems that a route can answer with."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def operation_id(route: APIRoute) -> str:
    """A stable name for generated clients: that of the endpoint."""
    return route.name


def install_error_handlers(app: FastAPI) -> None:
    """Answer each exception that we expect with its problem document."""
    for expected in (
        ProblemError,
        HTTPException,
        RequestValidationError,
        TooLargeError,
        QueueFullError,
        RedisError,
        TimeoutError,
        Exception,
    ):
        app.add_exception_handler(expected, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case ProblemError():
            return refuse(error.problem, error.headers)
        case HTTPException():
            detail = f"{error.detail}. The routes and their methods are listed at /docs."
            return refuse(Problem.of(error.status_code, detail), error.headers)
        case RequestValidationError():
            located = [detail | {"loc": detail["loc"][1:]} for detail in error.errors()]
            return refuse(Problem.in_fields([describe_fault(detail) for detail in located]))
        case TooLargeError():
            field, remedy = (
                ("thresholds", "Lower the highest thresholds, or make similar servers identical.")
                if request.url.path.endswith("/evaluate")
                else ("servers", "Make similar servers identical.")
            )
            detail = f"{error} {remedy} /predict gives thresholds at once for any fleet."
            return refuse(Problem.in_fields([Fault(field=field, detail=detail)]))
        case QueueFullError():
            return refuse(Problem.of(429, f"The job queue is full. {_MEANWHILE}"), _RETRY)
        case RedisError() | TimeoutError():
            state = "full" if isinstance(error, OutOfMemoryError) else "unavailable"
            known = fields(request_id=request.state.request_id, reason=str(error))
            _log.warning("Redis is %s", state, extra=known)
            return refuse(
                Problem.of(503, f"Redis, the job store, is {state}. {_MEANWHILE}"), _RETRY
            )
    return refuse(
        Problem.of(500, "This is a bug in thresholdq. The service's log has the details.")
    )
