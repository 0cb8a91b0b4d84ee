"""Answers that need no job, and so no Redis: the optimiser, the formula and the network."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel
from pydantic_core import to_json
from redis import RedisError

from app.api import threads
from app.api.answers import as_report, packed, respond
from app.api.guarded import guarded_router
from app.api.responses import problems, refuse
from app.api.service import service_of
from app.present.blocks import with_source
from app.present.html import as_html
from app.schemas.answers import Answer, AnswerBatch, ExactAnswer, Prediction, PredictionBatch
from app.schemas.optimization import (
    BatchWithTargets,
    FleetWithTargets,
    Optimized,
    OptimizedBatch,
    ReportRequest,
)
from app.schemas.problem import Problem
from app.schemas.requests import Batch, Fleet
from app.tasks import heuristic
from app.tasks import optimize as optimizer
from app.tasks import predict as predictor
from app.tasks.batch import answer_each
from app.tasks.optimize_report import report
from app.tasks.solve import Solve

router = guarded_router(tags=["Instant"], responses=problems(400, 401, 403, 408, 413, 422, 503))

_QUICK_SERVERS = 300  # about two milliseconds of the network's time
_answer_each = partial(answer_each, between_fleets=threads.stop_if_abandoned)


@router.post("/optimize", response_model=Optimized, summary="The best rule for any fleet")
async def optimize(fleet: FleetWithTargets, request: Request) -> Response:
    """The best rule found, with its exact cost and waits, for up to 10,000 servers in any order.
    With `targets`, it is the cheapest rule found that meets them. Start here."""
    if optimizer.is_quick(fleet):
        answer = await service_of(request).optimizer.answer(fleet)
        return refuse(answer) if isinstance(answer, Problem) else respond(answer)
    pool = threads.TARGET_SEARCHES if fleet.targets and fleet.rule == "both" else threads.SEARCHES
    return await threads.run(lambda: respond(optimizer.answer(fleet)), on=pool)


@router.post("/heuristic", response_model=Answer, summary="Thresholds by formula")
async def estimate(fleet: Fleet, request: Request) -> Response:
    """The formula of Efrosinin and Stepanova (2021). It is easy to reproduce, and least accurate
    in heavy traffic."""
    quick = fleet.size <= _QUICK_SERVERS
    return await threads.run(lambda: respond(heuristic.answer(fleet)), quick=quick)


@router.post("/predict", response_model=Prediction, summary="Thresholds by neural network")
async def predict(fleet: Fleet, request: Request) -> Response:
    """Usually the best thresholds, at once. It was trained on fleets of up to 1,000 servers."""
    service = service_of(request)
    if fleet.size <= _QUICK_SERVERS:
        return respond(await service.predictor.answer(fleet))
    return await threads.run(lambda: respond(predictor.answer(service.network, fleet)))


@router.post("/optimize/batch", response_model=OptimizedBatch, summary="Many fleets' best rules")
async def optimize_batch(batch: BatchWithTargets, request: Request) -> Response:
    """`/optimize` for each fleet. The results are in the order of `systems`."""
    results = _answer_each(batch, FleetWithTargets, optimizer.answer_all)
    return await threads.run(packed, _as_json(results), on=threads.SEARCH_BATCHES)


@router.post("/heuristic/batch", response_model=AnswerBatch, summary="Many fleets by formula")
async def estimate_batch(batch: Batch, request: Request) -> Response:
    """`/heuristic` for each fleet. The results are in the order of `systems`."""
    results = _answer_each(batch, Fleet, partial(map, heuristic.answer))
    return await threads.run(packed, _as_json(results), on=threads.ESTIMATE_BATCHES)


@router.post("/predict/batch", response_model=PredictionBatch, summary="Many fleets by network")
async def predict_batch(batch: Batch, request: Request) -> Response:
    """`/predict` for each fleet. The results are in the order of `systems`."""
    answer_all = partial(predictor.answer_all, service_of(request).network)
    results = _answer_each(batch, Fleet, answer_all)
    return await threads.run(packed, _as_json(results), on=threads.ESTIMATE_BATCHES)


@router.post("/optimize/report", response_class=HTMLResponse, summary="The best rule as a web page")
async def optimize_report(fleet: ReportRequest, request: Request) -> Response:
    """The answer of `/optimize` with its inputs, and a plot of what a shorter wait would cost. It
    is one page, which needs no script and no other file."""
    network = service_of(request).network
    exact = await _solved(fleet, request) if fleet.compare else None

    def page() -> Response:
        drawn = report(fleet, network, exact, threads.stop_if_abandoned)
        html = as_html(with_source(drawn, is_example=fleet.example))
        return as_report(html.encode(), "text/html")

    return await threads.run(page, on=threads.SEARCH_BATCHES)


async def _solved(fleet: ReportRequest, request: Request) -> ExactAnswer | None:
    """What /solve has stored for this fleet. The rest of the report needs no Redis."""
    jobs, job_id = service_of(request).jobs, Solve.from_request(fleet).job_id()
    with suppress(RedisError):
        if (record := await jobs.get(job_id)) and record.result:
            pieces = await jobs.whole(job_id, record.result)
            return ExactAnswer.model_validate_json(b"".join(pieces))
    return None


def _as_json(results: Iterator[BaseModel]) -> Iterator[bytes]:
    """One result at a time, since a million names may take a gigabyte."""
    yield b'{"results":['
    for place, result in enumerate(results):
        yield b",%b" % to_json(result) if place else to_json(result)
    yield b"]}"
