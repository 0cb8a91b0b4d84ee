"""Exact answers, as background jobs."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from app.api import prefer
from app.api.guarded import GuardedRoute
from app.api.responses import operation_id, problems, respond
from app.api.service import service_of
from app.errors import ProblemError
from app.jobs.record import Kind, Record, Task
from app.schemas.jobs import ControlPage, EvaluateJob, Job, SolveJob
from app.schemas.problem import Problem
from app.schemas.requests import EXAMPLE_WITH_RULE, Fleet, FleetWithRule

router = APIRouter(
    generate_unique_id_function=operation_id,
    route_class=GuardedRoute,
    tags=["Exact"],
    responses=problems(401, 422, 503),
)

_JOB_ID = re.compile("[0-9a-f]{32}")


def _id_parameter(example: Task) -> Any:
    return Path(alias="id", description="The job's `id`.", examples=[example.job_id()])


def _posting(model: type[SolveJob | EvaluateJob]) -> dict[str, Any]:
    location = {"description": "Where to get the job.", "schema": {"type": "string"}}
    pending = {"model": model, "description": "The job is queued or running."}
    return {
        "response_model": model,
        "response_description": "The job has ended, or its result was cached.",
        "responses": {202: pending | {"headers": {"Location": location}}}
        | problems(400, 403, 413, 429),
        "openapi_extra": prefer.OPENAPI,
    }


_example = FleetWithRule.model_validate(EXAMPLE_WITH_RULE)
SolveId = Annotated[str, _id_parameter(Task(_example.system))]
EvaluateId = Annotated[str, _id_parameter(Task(_example.system, _example.rule))]


@router.post("/solve", summary="Optimal thresholds", **_posting(SolveJob))
async def solve(fleet: Fleet, request: Request) -> Response:
    """Exact policy iteration on the unbounded queue. Equal requests share one job and its cached
    result. A fleet that would need more memory than the service allows is refused at once."""
    return await _post(request, Task(fleet.system))


@router.get(
    "/solve/{id}",
    summary="Get a solve",
    response_model=SolveJob,
    responses=problems(404),
    openapi_extra=prefer.OPENAPI,
)
async def get_solve(job_id: SolveId, request: Request) -> Response:
    """The job, whatever its status."""
    return await _get(request, "solve", job_id)


@router.delete(
    "/solve/{id}", summary="Cancel a solve", response_model=SolveJob, responses=problems(404)
)
async def cancel_solve(job_id: SolveId, request: Request) -> Response:
    """Cancels a queued or running job, for everyone who posted it. Posting it again starts it
    afresh. A job that has ended is returned unchanged."""
    return await _cancel(request, "solve", job_id)


@router.get(
    "/solve/{id}/policy",
    summary="The optimal control table",
    response_model=ControlPage,
    responses=problems(404, 409),
)
async def get_policy(
    job_id: SolveId,
    request: Request,
    offset: Annotated[int, Query(ge=0, description="Rows to skip.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows to return.")] = 256,
) -> Response:
    """The optimal action for every queue length and every configuration of busy servers."""
    job = (await _find(request, "solve", job_id)).job
    if job.status != "succeeded":
        detail = f"This job's status is {job.status}. It has a policy once it has succeeded."
        raise ProblemError(Problem.of(409, detail))
    page = await service_of(request).jobs.control_page(job_id, offset, limit)
    if page is None:
        raise _not_found("solve")
    return respond(page)


@router.post("/evaluate", summary="What a rule gives", **_posting(EvaluateJob))
async def evaluate(fleet: FleetWithRule, request: Request) -> Response:
    """Exact long-run cost, waits and utilisation under any threshold rule. This is a job like
    `/solve`, with the same limits."""
    return await _post(request, Task(fleet.system, fleet.rule))


@router.get(
    "/evaluate/{id}",
    summary="Get an evaluation",
    response_model=EvaluateJob,
    responses=problems(404),
    openapi_extra=prefer.OPENAPI,
)
async def get_evaluation(job_id: EvaluateId, request: Request) -> Response:
    """The job, whatever its status."""
    return await _get(request, "evaluate", job_id)


@router.delete(
    "/evaluate/{id}",
    summary="Cancel an evaluation",
    response_model=EvaluateJob,
    responses=problems(404),
)
async def cancel_evaluation(job_id: EvaluateId, request: Request) -> Response:
    """As for a solve."""
    return await _cancel(request, "evaluate", job_id)


async def _post(request: Request, task: Task) -> Response:
    service = service_of(request)
    record = await service.jobs.get(task.job_id())
    cached = record is not None and record.job.status == "succeeded"
    (service.metrics.cache_hits if cached else service.metrics.cache_misses).inc()
    if record is None or not record.reusable:
        record = await service.jobs.submit(task, request.state.request_id)
    job, headers = await _await_job(request, record)
    headers["Location"] = f"{request.scope['root_path']}/{record.kind}/{job.id}"
    return respond(job, 202 if job.pending else 200, headers)


async def _get(request: Request, kind: Kind, job_id: str) -> Response:
    job, headers = await _await_job(request, await _find(request, kind, job_id))
    return respond(job, headers=headers)


async def _cancel(request: Request, kind: Kind, job_id: str) -> Response:
    await _find(request, kind, job_id)
    record = await service_of(request).jobs.cancel(job_id)
    if record is None:
        raise _not_found(kind)
    return respond(record.job)


async def _await_job(request: Request, record: Record) -> tuple[Job, dict[str, str]]:
    headers = {"Cache-Control": "no-store"}
    if seconds := prefer.preferred_wait(request):
        record = await service_of(request).jobs.wait(record, seconds)
        headers["Preference-Applied"] = f"wait={seconds:g}"
    return record.job, headers


async def _find(request: Request, kind: Kind, job_id: str) -> Record:
    record = await service_of(request).jobs.get(job_id) if _JOB_ID.fullmatch(job_id) else None
    if record is None or record.kind != kind:
        raise _not_found(kind)
    return record


def _not_found(kind: Kind) -> ProblemError:
    detail = f"This job is unknown or has expired. Post its request to /{kind} again."
    return ProblemError(Problem.of(404, detail))
