"""POST, GET and DELETE for every kind of job in the table."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response

from app.api import jobs, prefer, threads
from app.api.guarded import GuardedRoute
from app.api.responses import operation_id, problems, respond
from app.api.service import service_of
from app.schemas.fleet import FleetRequest
from app.schemas.jobs import Job
from app.tasks.remarks import Personal
from app.tasks.table import TASKS
from app.tasks.task import Task

router = APIRouter(generate_unique_id_function=operation_id, route_class=GuardedRoute)

_QUICK_BYTES = 2**13  # Making, hashing and sizing such a task takes about a millisecond.


def _add_routes(kind: type[Task]) -> None:
    body_type: Any = kind.request_model
    id_parameter = jobs.id_parameter(kind)

    async def post(body: body_type, request: Request) -> Response:
        length = request.headers.get("content-length", "")
        size = int(length) if length.isdecimal() else body.max_bytes
        quick = size <= _QUICK_BYTES
        task = await threads.run(kind.from_request, body, quick=quick, on=threads.for_bytes(size))
        return await jobs.submit(request, task, personaliser(kind, body), quick=quick)

    async def get(job_id: Annotated[str, id_parameter], request: Request) -> Response:
        """The job, whatever its status."""
        job, headers = await jobs.await_job(request, await jobs.find(request, kind, job_id))
        return respond(job, headers=headers)

    async def cancel(job_id: Annotated[str, id_parameter], request: Request) -> Response:
        """Cancels a queued or running job, for everyone who posted it. Posting it again starts it
        afresh. A job that has ended is returned unchanged."""
        await jobs.find(request, kind, job_id)
        record = await service_of(request).jobs.cancel(job_id)
        if record is None:
            raise jobs.not_found(kind)
        return respond(record.job)

    if not kind.takes_file:
        router.post(f"/{kind.kind}", **jobs.posting(kind))(post)
    noun = kind.noun
    one_job = partial(
        router.add_api_route,
        f"/{kind.kind}/{{id}}",
        tags=[kind.section],
        response_model=jobs.job_model(kind),
        responses=problems(401, 404, 422, 503),
    )
    one_job(get, name=f"get_{noun}", summary=f"Get the {noun}", openapi_extra=prefer.OPENAPI)
    one_job(cancel, name=f"cancel_{noun}", summary=f"Cancel the {noun}", methods=["DELETE"])


def personaliser(
    kind: type[Task], body: FleetRequest, *, has_file: bool = False
) -> Callable[[Job], Job]:
    """Adds what is this caller's alone. The job has it too, since a pending one has no result."""
    own = Personal.of(body, has_file=has_file)

    def personalise(job: Job) -> Job:
        warnings = dict(own.warnings) if own.warnings["warnings"] else {}
        if not (own.names or warnings):
            return job
        result = job.result and kind.result_model(**own.added_to(job.result)).model_dump()
        return job.model_copy(update={"result": result, "names": own.names, **warnings})

    return personalise


for _kind in TASKS.values():
    _add_routes(_kind)
