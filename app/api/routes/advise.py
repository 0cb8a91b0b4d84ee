"""Sending a log for advice, and getting its report."""

from email.parser import HeaderParser
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app.advice.flags import FLAGS
from app.advice.options import parse_options
from app.api import jobs, threads
from app.api.access import check_origin
from app.api.bodies import read_body
from app.api.guarded import GuardedRoute
from app.api.responses import operation_id, problems
from app.logs import MAX_LOG_BYTES
from app.present import report
from app.schemas.advice import Advice
from app.schemas.problem import Problem, ProblemError
from app.tasks.advise import Advise
from solver import InvalidInputError

router = APIRouter(generate_unique_id_function=operation_id, route_class=GuardedRoute)

_HOW_TO_SEND = (
    "Send the log itself as the body, as with curl --data-binary @log.csv, and any options in the "
    "query string."
)
_MAX_PART_HEADERS = 2**14  # Far more than a file's name and type take.
_REPORT_HEADERS = {
    "Content-Security-Policy": f"{report.CONTENT_SECURITY_POLICY}; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _described() -> dict[str, Any]:
    route, text = jobs.posting(Advise), {"type": "string"}
    parameters = [
        {
            "name": name.replace("-", "_"),
            "in": "query",
            "description": f"`{flag.value}`: {flag.help}.",
            "schema": {"type": "array", "items": text} if flag.repeats else text,
        }
        for name, flag in FLAGS.items()
    ]
    file = {"application/octet-stream": {"schema": text | {"format": "binary"}}}
    extra = {
        "parameters": [*route["openapi_extra"]["parameters"], *parameters],
        "requestBody": {"required": True, "description": "The log.", "content": file},
    }
    return route | {"openapi_extra": extra}


@router.post("/advise", **_described())
async def post_log(request: Request) -> Response:
    check_origin(request)
    try:
        options = parse_options(request.query_params.multi_items())
    except InvalidInputError as error:
        raise _refusal(error.field, str(error)) from None
    body = await read_body(request, MAX_LOG_BYTES)
    content_type = request.headers.get("content-type", "")
    log = await threads.run(_file_in, body, content_type, on=threads.for_bytes(len(body)))
    if not log:
        raise _refusal("body", f"It is empty. {_HOW_TO_SEND}")
    return await jobs.submit(request, Advise.from_request(options, log))


@router.get(
    "/advise/{id}/report",
    summary="The advice as a web page",
    tags=[Advise.section],
    response_class=HTMLResponse,
    responses=problems(401, 404, 409, 422, 503),
)
async def get_report(
    job_id: Annotated[str, jobs.id_parameter(Advise)], request: Request
) -> Response:
    """What `thresholdq advise --html` writes: one page, which needs no script and no other file."""
    job = (await jobs.find(request, Advise, job_id)).job
    if job.result is None:
        detail = f"This job's status is {job.status}. It has a report once it has succeeded."
        raise ProblemError(Problem.of(409, detail))
    page = await threads.run(lambda: report.render(Advice.model_validate(job.result)), quick=False)
    return HTMLResponse(page, headers=_REPORT_HEADERS)


def _file_in(body: bytes, content_type: str) -> bytes:
    """The body, or the only part of a form. A form parser would copy the log to a disk."""
    headers = HeaderParser().parsestr(f"Content-Type: {content_type}")
    if headers.get_content_type() != "multipart/form-data":
        return body
    boundary = f"--{headers.get_boundary()}".encode()
    start = body.find(b"\r\n\r\n", 0, _MAX_PART_HEADERS)
    end = body.find(b"\r\n" + boundary, start)
    if not (body.startswith(boundary) and 0 < start < end) or not body.startswith(
        boundary + b"--", end + 2
    ):
        raise _refusal("body", f"A form must hold the file and nothing else. {_HOW_TO_SEND}")
    return body[start + 4 : end]


def _refusal(field: str, detail: str) -> ProblemError:
    return ProblemError(Problem.in_field(field, detail))
