"""Every exception as a problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from redis.exceptions import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Match, Route

from app.jobs.record import NewerRecordError
from app.jobs.store import QueueFullError
from app.jobs.trouble import diagnose
from app.schemas.problem import Problem, ProblemError
from app.schemas.validation import describe_fault

PROBLEM_JSON = "application/problem+json"

EXPECTED = ProblemError, ClientDisconnect, NewerRecordError, QueueFullError, RedisError

_RETRY = {"Retry-After": "5"}  # About what a restart or a failover takes.
_RETRY_SOON = {"Retry-After": "2"}  # About what the largest body takes to be dealt with.
_HUNG_UP = 499  # As in nginx. Only the log and the metrics see it.
_MEANWHILE = "Try again shortly. /optimize, /heuristic and /predict work as usual."
_MEANINGS = {
    400: "The body is not JSON, or is nested too deeply.",
    401: "The service has an API key, and the request did not give it.",
    403: "A web page of another origin tried to use the service.",
    404: "There is no such job: the id is wrong, or the job has expired.",
    408: "The body stalled on its way.",
    409: "The job has not succeeded, so it has no policy.",
    413: "The body is too large.",
    422: "A field is invalid, or the request is too large to work out.",
    429: "The queue is full. See Retry-After.",
    503: "The service is busy, Redis is down or full, or an upgrade is under way. See Retry-After.",
}


def refuse(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_JSON)


def busy(reason: str) -> ProblemError:
    """The refusal of a request that there will be room for in a moment."""
    detail = f"The service is busy. {reason} Try again shortly."
    return ProblemError(Problem.of(503, detail), _RETRY_SOON)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe, for OpenAPI, the problems that a route can answer with."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


async def answer_error(request: Request, error: Exception) -> Response:
    match error:
        case ProblemError():
            return refuse(error.problem, error.headers)
        case ClientDisconnect():
            return Response(status_code=_HUNG_UP)
        case HTTPException():
            detail = f"{error.detail}. The routes and their methods are listed at /docs."
            headers = dict(error.headers or {})
            if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
                headers["Allow"] = _allowed_methods(request)
            return refuse(Problem.of(error.status_code, detail), headers)
        case RequestValidationError():
            located = [detail | {"loc": detail["loc"][1:]} for detail in error.errors()]
            return refuse(Problem.in_fields([describe_fault(detail) for detail in located]))
        case NewerRecordError():
            detail = (
                "A later version of thresholdq stored this job, and this one cannot read it. "
                "Try again once the upgrade is over."
            )
            return refuse(Problem.of(503, detail), _RETRY)
        case QueueFullError():
            return refuse(Problem.of(429, f"The job queue is full. {_MEANWHILE}"), _RETRY)
        case RedisError():
            detail = f"Redis, the job store, {diagnose(error).state}. {_MEANWHILE}"
            return refuse(Problem.of(503, detail), _RETRY)
    return refuse(
        Problem.of(500, "This is a bug in thresholdq. The service's log has the details.")
    )


def _allowed_methods(request: Request) -> str:
    """Starlette names only those of the first route that has this path."""
    methods: set[str] = set()
    for route in request.app.routes:
        if isinstance(route, Route) and route.matches(request.scope)[0] is not Match.NONE:
            methods |= route.methods or set()
    return ", ".join(sorted(methods or {"GET", "HEAD"}))  # Static files have no route.
