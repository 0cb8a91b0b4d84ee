"""Sending a file, for advice or for a plan. A plan with no file goes to the route of its task."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.datastructures import Headers
from starlette.routing import Match
from starlette.types import Scope

from app.advice.flags import FLAGS
from app.advice.options import parse_options
from app.api import threads
from app.api.bodies import read_body
from app.api.budget import JSON_WEIGHT
from app.api.forms import is_form, split_form
from app.api.guarded import GuardedRoute, guarded_router
from app.api.job_replies import Own
from app.api.routes import jobs
from app.api.service import service_of
from app.files import MAX_LOG_BYTES
from app.files.flags import PLANNING_FLAGS, Flag
from app.schemas.plan_request import PlanRequest
from app.schemas.problem import ProblemError
from app.schemas.validation import oversized, parse
from app.tasks.advise import Advise
from app.tasks.plan import Plan, Upload
from solver import InvalidInputError

_HOW_TO_SEND_A_LOG = (
    "Send the log itself as the body, as with curl --data-binary @log.csv, and any options in the "
    "query string."
)
_HOW_TO_SEND_A_FORM = (
    "A form must have a part named request, and one named log or forecast, as with "
    "curl -F request=@plan.json -F log=@jobs.csv. Options go in the query string."
)


class _FormRoute(GuardedRoute):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches(scope)
        if match is Match.FULL and is_form(Headers(scope=scope).get("content-type", "")):
            return match, found
        return Match.NONE, {}


forms = APIRouter(route_class=_FormRoute, include_in_schema=False)
router = guarded_router()


@router.post("/advise", **jobs.posting(Advise))
async def post_log(request: Request) -> Response:
    try:
        options = parse_options(request.query_params.multi_items())
    except InvalidInputError as error:
        raise ProblemError.in_field(error.field, str(error)) from None
    body = await read_body(request, MAX_LOG_BYTES)
    content_type = request.headers.get("content-type", "")
    log = await threads.run(_file_in, body, content_type, on=threads.for_bytes(len(body)))
    if not log:
        raise ProblemError.in_field("body", f"It is empty. {_HOW_TO_SEND_A_LOG}")
    return await jobs.submit(request, Advise.from_request(options, log))


@forms.post("/plan", **jobs.posting(Plan))
async def post_form(request: Request) -> Response:
    """It is listed before the JSON route, and passes on what is not a form."""
    body = await read_body(request, MAX_LOG_BYTES + PlanRequest.max_bytes)
    pool = threads.for_bytes(len(body))
    parts = await threads.run(split_form, body, request.headers["content-type"], 2, on=pool)
    if not parts or "request" not in parts or not parts.keys() <= {"request", "log", "forecast"}:
        raise ProblemError.in_field("body", _HOW_TO_SEND_A_FORM)
    if (size := len(parts["request"])) > PlanRequest.max_bytes:
        raise oversized(PlanRequest.max_bytes)
    await service_of(request).budget.charge(request.scope, len(body) + JSON_WEIGHT * size)
    task, own = await threads.run(_task, parts, request.query_params.multi_items(), on=pool)
    return await jobs.submit(request, task, own)


def describe(paths: dict[str, Any]) -> None:
    """Add the files and their options to the OpenAPI document, as FastAPI reads neither."""
    advise, plan = paths["/advise"]["post"], paths["/plan"]["post"]
    file = {"type": "string", "format": "binary"}
    log = {"application/octet-stream": {"schema": file}}
    advise["requestBody"] = {"required": True, "description": "The log.", "content": log}
    advise["parameters"] += _as_parameters(FLAGS)
    parts = {
        "request": {"type": "string", "description": "The JSON body, without any demand."},
        "log": file | {"description": "A job log to replay."},
        "forecast": file | {"description": "A forecast as CSV or XLSX, if there is no log."},
    }
    form = {"type": "object", "properties": parts, "required": ["request"]}
    plan["requestBody"]["content"]["multipart/form-data"] = {"schema": form}
    plan["parameters"] += _as_parameters(PLANNING_FLAGS)


def _as_parameters(flags: Mapping[str, Flag]) -> list[dict[str, Any]]:
    """A command's flags, as its route takes them in the query string."""
    text = {"type": "string"}
    return [
        {
            "name": name.replace("-", "_"),
            "in": "query",
            "description": f"`{flag.value}`: {flag.help}.",
            "schema": {"type": "array", "items": text} if flag.repeats else text,
        }
        for name, flag in flags.items()
    ]


def _file_in(body: bytes, content_type: str) -> bytes:
    """The body, or the only part of a form."""
    if not is_form(content_type):
        return body
    if not (parts := split_form(body, content_type, 1)):
        detail = f"A form must hold the file and nothing else. {_HOW_TO_SEND_A_LOG}"
        raise ProblemError.in_field("body", detail)
    return parts.popitem()[1]


def _task(parts: dict[str, bytes], flags: list[tuple[str, str]]) -> tuple[Plan, Own | None]:
    body, upload = parse(parts["request"], PlanRequest), None
    if "log" in parts:
        upload = Upload("log", parts["log"], flags)
    elif "forecast" in parts:
        upload = Upload("forecast", parts["forecast"], flags)
    return Plan.from_request(body, upload), Own.of(body, has_file=bool(upload))
