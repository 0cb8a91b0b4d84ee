"""A solve's control table."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.api import jobs, threads
from app.api.answers import respond
from app.api.guarded import GuardedRoute
from app.api.responses import operation_id, problems
from app.api.service import service_of
from app.schemas.jobs import ControlPage
from app.schemas.problem import Problem, ProblemError
from app.tasks import control_table
from app.tasks.solve import Solve

router = APIRouter(
    generate_unique_id_function=operation_id, route_class=GuardedRoute, tags=[Solve.section]
)


@router.get(
    "/solve/{id}/policy",
    summary="The optimal control table",
    response_model=ControlPage,
    responses=problems(401, 404, 409, 422, 503),
)
async def get_policy(
    job_id: Annotated[str, jobs.id_parameter(Solve)],
    request: Request,
    offset: Annotated[int, Query(ge=0, description="Rows to skip.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows to return.")] = 256,
) -> Response:
    """The optimal action for every queue length and every configuration of busy servers."""
    job = (await jobs.find(request, Solve, job_id)).job
    if job.status != "succeeded":
        detail = f"This job's status is {job.status}. It has a policy once it has succeeded."
        raise ProblemError(Problem.of(409, detail))
    client = service_of(request).jobs
    packed = await client.table(job_id, control_table.fields_for(offset, limit))
    response = await threads.run(_page, packed, offset, limit, on=threads.TABLE_PAGES)
    if response is None:
        await client.forget(job_id)
        raise jobs.not_found(Solve)
    return response


def _page(packed: dict[str, bytes], offset: int, limit: int) -> Response | None:
    page = control_table.read_page(packed, offset, limit)
    return respond(page) if page else None
