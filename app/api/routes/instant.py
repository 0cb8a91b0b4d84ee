"""Answers that need no job: the formula and the network."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from app.api.guarded import GuardedRoute
from app.api.responses import operation_id, problems, respond
from app.api.service import service_of
from app.schemas.answers import Answer, AnswerBatch, Prediction, PredictionBatch
from app.schemas.problem import Problem
from app.schemas.requests import Batch, Fleet
from app.schemas.validation import explain
from models import network
from solver import heuristic
from solver.ordering import is_ordered

router = APIRouter(
    generate_unique_id_function=operation_id,
    route_class=GuardedRoute,
    tags=["Instant"],
    responses=problems(400, 401, 403, 413, 422),
)

_NOT_ORDERED = (
    "A faster server here is dearer per job, which the formula does not allow for. "
    "/predict and /solve do."
)

_Answer = TypeVar("_Answer", bound=Answer)


@router.post("/heuristic", response_model=Answer, summary="Thresholds by formula")
async def estimate(fleet: Fleet, request: Request) -> Response:
    """The formula of Efrosinin and Stepanova (2021). It is easy to reproduce, and least accurate
    in heavy traffic."""
    return respond(_by_formula(fleet))


@router.post("/predict", response_model=Prediction, summary="Thresholds by neural network")
async def predict(fleet: Fleet, request: Request) -> Response:
    """Usually the exact thresholds, at once, for up to 1,000 servers."""
    model = service_of(request).network
    return respond(_from_network(model, model.predict(fleet.system)))


@router.post("/heuristic/batch", response_model=AnswerBatch, summary="Many fleets by formula")
async def estimate_batch(batch: Batch, request: Request) -> Response:
    """`/heuristic` for each fleet. The results are in the order of `systems`."""

    def work() -> Response:
        return respond(AnswerBatch(results=_each(batch, partial(map, _by_formula))))

    return await _in_background(request, work)


@router.post("/predict/batch", response_model=PredictionBatch, summary="Many fleets by network")
async def predict_batch(batch: Batch, request: Request) -> Response:
    """`/predict` for each fleet. The results are in the order of `systems`."""
    model = service_of(request).network

    def predict_all(fleets: list[Fleet]) -> Iterable[Prediction]:
        return map(partial(_from_network, model), model.predict_many(f.system for f in fleets))

    def work() -> Response:
        return respond(PredictionBatch(results=_each(batch, predict_all)))

    return await _in_background(request, work)


def _by_formula(fleet: Fleet) -> Answer:
    rule = heuristic(fleet.system)
    ordered = fleet.ordering == "strict" or is_ordered(fleet.system, rule.priority)
    return Answer(
        method="heuristic",
        thresholds=rule.thresholds,
        priority=rule.priority,
        warnings=[] if ordered else [_NOT_ORDERED],
    )


def _from_network(model: network.Network, prediction: network.Prediction) -> Prediction:
    return Prediction(
        method="neural",
        thresholds=prediction.thresholds,
        priority=prediction.priority,
        warnings=prediction.outside_domain,
        model_version=model.version,
        in_training_domain=not prediction.outside_domain,
    )


def _each(
    batch: Batch, answer_all: Callable[[list[Fleet]], Iterable[_Answer]]
) -> list[_Answer | Problem]:
    checked = [_check(entry) for entry in batch.systems]
    answers = iter(answer_all([entry for entry in checked if isinstance(entry, Fleet)]))
    return [next(answers) if isinstance(entry, Fleet) else entry for entry in checked]


def _check(entry: object) -> Fleet | Problem:
    try:
        return Fleet.model_validate(entry)
    except ValidationError as error:
        return explain(error, Fleet)


async def _in_background(request: Request, work: Callable[[], Response]) -> Response:
    """A full batch of large fleets takes seconds, and single requests should not wait for it."""
    return await asyncio.get_running_loop().run_in_executor(service_of(request).batches, work)
