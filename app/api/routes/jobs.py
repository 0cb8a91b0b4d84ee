"""POST, GET and DELETE for every kind of job in the table."""

import inspect
import re
from functools import cache, partial
from typing import Annotated, Any

from fastapi import Path, Request, Response
from pydantic import create_model

from app.api import threads
from app.api.guarded import Deferred, guarded_router
from app.api.job_replies import Own, job_reply
from app.api.responses import problems
from app.api.service import service_of
from app.jobs.record import Record
from app.jobs.run import Run
from app.schemas.jobs import Job
from app.schemas.problem import Problem, ProblemError
from app.tasks.table import TASKS
from app.tasks.task import Task
from solver import TooLargeError

_JOB_ID = re.compile("[0-9a-f]{32}")
# Making, hashing and sizing such a task takes about a millisecond.
_QUICK_BYTES, _QUICK_SERVERS = 2**13, 300
_MAX_WAIT_SECONDS = 60  # Proxies commonly drop a silent request after this long.
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', re.IGNORECASE)
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "description": "`wait=N` holds the reply up to N seconds for the job to end. "
    f"N is capped at {_MAX_WAIT_SECONDS}.",
    "schema": {"type": "string"},
    "example": "wait=10",
}

router = guarded_router()


async def submit(
    request: Request, task: Task, own: Own | None = None, *, quick: bool = False
) -> Response:
    """Answer a POST. `quick` says that the task is tiny enough to hash and size on the spot."""
    service, pool = service_of(request), threads.for_bytes(len(task.payload))
    job_id = await threads.run(task.job_id, quick=quick, on=pool)
    record = await service.jobs.get(job_id)
    cached = record is not None and record.reusable and not record.job.pending
    (service.metrics.cache_hits if cached else service.metrics.cache_misses).inc()
    if record is None or not record.reusable:
        try:
            limit = service.settings.memory_limit_mb
            small = await threads.run(task.is_small, limit, quick=quick, on=pool)
        except TooLargeError as error:
            raise ProblemError(task.too_large(error)) from None
        run = Run.new("small" if small else "large", job_id)
        record = await service.jobs.submit(task, run, request.state.request_id)
    return Deferred(partial(_reply_to_post, request, record, own), len(own.names) if own else 0)


async def find(request: Request, kind: type[Task], job_id: str) -> Record:
    """The record of a job of this kind, or a 404."""
    record = await service_of(request).jobs.get(job_id) if _JOB_ID.fullmatch(job_id) else None
    if record is None or record.kind != kind.kind:
        raise not_found(kind)
    return record


def not_found(kind: type[Task]) -> ProblemError:
    detail = f"This job is unknown or has expired. Post its request to /{kind.kind} again."
    return ProblemError(Problem.of(404, detail))


def posting(kind: type[Task]) -> dict[str, Any]:
    """Describe a POST route for OpenAPI, as arguments for `router.post`."""
    location = {"description": "Where to get the job.", "schema": {"type": "string"}}
    pending = {"model": _job_model(kind), "description": "The job is queued or running."}
    return {
        "name": kind.kind,
        "summary": kind.summary,
        "description": inspect.getdoc(kind),
        "tags": [kind.section],
        "response_model": _job_model(kind),
        "response_description": "The job has ended, or its result was cached.",
        "responses": {202: pending | {"headers": {"Location": location}}}
        | problems(400, 401, 403, 408, 413, 422, 429, 503),
        "openapi_extra": {"parameters": [_PREFER]},
    }


def id_parameter(kind: type[Task]) -> Any:
    """The `{id}` of a path. Its example is the id of the example request."""
    schema = {} if kind.takes_file else kind.request_model.model_json_schema()
    requests = map(kind.request_model.model_validate, schema.get("examples", [])[:1])
    examples = [kind.from_request(request).job_id() for request in requests]
    return Path(alias="id", description="The job's `id`.", examples=examples or None)


@cache
def _job_model(kind: type[Task]) -> type[Job]:
    """A job with this kind's result, for OpenAPI."""
    result: Any = kind.result_model | None
    return create_model(
        f"{kind.__name__}Job",
        __base__=Job,
        __doc__=f"A background job of /{kind.kind}.",
        result=(result, Job.model_fields["result"]),
    )


async def _wait_if_preferred(request: Request, record: Record) -> tuple[Record, dict[str, str]]:
    """The job, and the reply's headers. RFC 7240 has us ignore a preference that we cannot read."""
    headers = {"Cache-Control": "no-store"}
    preferred = _WAIT.search(",".join(request.headers.getlist("prefer")))
    if preferred and (seconds := min(float(preferred[1]), _MAX_WAIT_SECONDS)):
        room = service_of(request).jobs.waiting_room
        record = await room.wait(record, seconds, partial(threads.until_hang_up, request))
        headers["Preference-Applied"] = f"wait={seconds:g}"
    return record, headers


async def _reply_to_post(request: Request, record: Record, own: Own | None) -> Response:
    record, headers = await _wait_if_preferred(request, record)
    headers["Location"] = f"{service_of(request).settings.root_path}/{record.kind}/{record.job.id}"
    return job_reply(request, record, headers, 202 if record.job.pending else 200, own)


def _add_routes(kind: type[Task]) -> None:
    body_type: Any = kind.request_model
    in_path = id_parameter(kind)

    async def post(body: body_type, request: Request) -> Response:
        length = request.headers.get("content-length", "")
        size = int(length) if length.isdecimal() else body.max_bytes
        quick, pool = size <= _QUICK_BYTES and body.size <= _QUICK_SERVERS, threads.for_bytes(size)
        task, own = await threads.run(
            lambda: (kind.from_request(body), Own.of(body)), quick=quick, on=pool
        )
        return await submit(request, task, own, quick=quick)

    async def get(job_id: Annotated[str, in_path], request: Request) -> Response:
        """The job, whatever its status."""
        record, headers = await _wait_if_preferred(request, await find(request, kind, job_id))
        return job_reply(request, record, headers)

    async def cancel(job_id: Annotated[str, in_path], request: Request) -> Response:
        """Cancels a queued or running job, for everyone who posted it. Posting it again starts it
        afresh. A job that has ended is returned unchanged."""
        await find(request, kind, job_id)
        record = await service_of(request).jobs.cancel(job_id)
        if record is None:
            raise not_found(kind)
        return job_reply(request, record)

    if not kind.takes_file:
        router.post(f"/{kind.kind}", **posting(kind))(post)
    noun, may_wait = kind.noun, {"parameters": [_PREFER]}
    one_job = partial(
        router.add_api_route,
        f"/{kind.kind}/{{id}}",
        tags=[kind.section],
        response_model=_job_model(kind),
        responses=problems(401, 403, 404, 422, 503),
    )
    one_job(get, name=f"get_{noun}", summary=f"Get the {noun}", openapi_extra=may_wait)
    one_job(cancel, name=f"cancel_{noun}", summary=f"Cancel the {noun}", methods=["DELETE"])


for _kind in TASKS.values():
    _add_routes(_kind)
