"""Other views of a job's result: a report, or a solve's control table."""

from contextlib import nullcontext
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from app.api import threads
from app.api.answers import as_report, respond
from app.api.budget import JSON_WEIGHT
from app.api.guarded import guarded_router
from app.api.responses import problems
from app.api.routes import jobs
from app.api.service import service_of
from app.jobs.result import Result
from app.present import stored
from app.schemas.fleet import Name
from app.schemas.jobs import ControlPage
from app.schemas.problem import Problem, ProblemError
from app.tasks import control_table
from app.tasks.advise import Advise
from app.tasks.plan import Plan
from app.tasks.solve import Solve
from app.tasks.task import Task

_LONG_RESULT = 4 * 2**20  # Reading this much holds the interpreter lock for a tenth of a second.

_FileName = Annotated[Name | None, Query(description="The name of the job's file, to be shown.")]
_IsExample = Annotated[bool, Query(description="Mark the report as that of a made-up example.")]

router = guarded_router(responses=problems(401, 404, 409, 422, 503))


@router.get(
    "/plan/{id}/report",
    summary="The plan as a web page",
    tags=[Plan.section],
    response_class=HTMLResponse,
    responses={200: {"content": {"text/csv": {}, stored.MEDIA_TYPES["xlsx"]: {}}}},
)
async def get_plan_report(
    job_id: Annotated[str, jobs.id_parameter(Plan)],
    request: Request,
    name: Annotated[
        list[Name] | None, Query(description="One for each kind, since a job keeps no names.")
    ] = None,
    form: Annotated[
        Literal["html", "csv", "xlsx"],
        Query(alias="format", description="As with `--html`, `--csv` or `--xlsx`."),
    ] = "html",
    *,
    file: _FileName = None,
    example: _IsExample = False,
) -> Response:
    """What `thresholdq plan --html` writes: one page, which needs no script and no other file."""
    return await _report(request, Plan, job_id, stored.Wanted(Plan.kind, form, name, file, example))


@router.get(
    "/advise/{id}/report",
    summary="The advice as a web page",
    tags=[Advise.section],
    response_class=HTMLResponse,
)
async def get_report(
    job_id: Annotated[str, jobs.id_parameter(Advise)],
    request: Request,
    file: _FileName = None,
    example: _IsExample = False,
) -> Response:
    """What `thresholdq advise --html` writes: one page, which needs no script and no other file."""
    wanted = stored.Wanted(Advise.kind, file=file, is_example=example)
    return await _report(request, Advise, job_id, wanted)


@router.get(
    "/solve/{id}/policy",
    summary="The optimal control table",
    tags=[Solve.section],
    response_model=ControlPage,
)
async def get_policy(
    job_id: Annotated[str, jobs.id_parameter(Solve)],
    request: Request,
    offset: Annotated[int, Query(ge=0, description="Rows to skip.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows to return.")] = 256,
) -> Response:
    """The optimal action for every queue length and every configuration of busy servers."""
    await _result(request, Solve, job_id, "policy")
    client = service_of(request).jobs
    blocks = await client.table(job_id, control_table.fields_for(offset, limit))

    def read() -> Response | None:
        page = control_table.read_page(blocks, offset, limit)
        return respond(page) if page else None

    if (response := await threads.run(read, on=threads.TABLE_PAGES)) is None:
        await client.forget(job_id)
        raise jobs.not_found(Solve)
    return response


async def _result(request: Request, kind: type[Task], job_id: str, view: str) -> Result:
    record = await jobs.find(request, kind, job_id)
    if record.result is None:
        detail = f"This job's status is {record.job.status}. It has a {view} once it has succeeded."
        raise ProblemError(Problem.of(409, detail))
    return record.result


async def _report(
    request: Request, kind: type[Task], job_id: str, wanted: stored.Wanted
) -> Response:
    service, result = service_of(request), await _result(request, kind, job_id, "report")
    if result.size > stored.MAX_RESULT_BYTES:
        detail = (
            f"This result is over {stored.MAX_RESULT_BYTES:,} bytes, the most that the service "
            f"draws. Use `thresholdq {kind.kind} --html`."
        )
        raise ProblemError(Problem.of(422, detail))
    is_long = result.size > _LONG_RESULT
    draw = stored.draw_apart if is_long else stored.draw

    def page(pieces: list[bytes]) -> Response:
        return as_report(draw(wanted, pieces), stored.MEDIA_TYPES[wanted.form])

    async with service.long_reports if is_long else nullcontext():  # Those in line hold nothing.
        await threads.run(threads.stop_if_abandoned)
        await service.budget.charge(request.scope, JSON_WEIGHT * result.size)
        pool = threads.LONG_REPORTS if is_long else threads.REPORTS
        return await threads.run(page, await service.jobs.whole(job_id, result), on=pool)
