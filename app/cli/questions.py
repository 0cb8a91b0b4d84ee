"""The commands that give a route's answer to a request body, with no server and no Redis.

Each imports only its own task, since the others would slow its start.
"""
# ruff: noqa: PLC0415

from argparse import Namespace
from typing import cast

from pydantic import BaseModel

from app.cli.one_shot import read_request
from app.errors import StartupError
from app.present.answers import outline
from app.present.terminal import as_json
from app.present.text import as_text
from app.schemas.fleet import FleetRequest
from app.schemas.optimization import FleetWithTargets
from app.schemas.requests import Fleet
from app.settings import load_settings
from app.tasks.remarks import Personal
from solver import SolverError

_Answered = tuple[FleetRequest, BaseModel]


def run(arguments: Namespace) -> None:
    answer = {"optimize": _optimize, "heuristic": _heuristic, "predict": _predict}
    request, result = answer.get(arguments.command, _job)(arguments)
    if arguments.json:
        print(as_json(result))
        return
    is_one_rule = vars(request).get("rule") == "delays"  # Only alternative rules need tiers.
    fields = result.model_dump(exclude={"tiers"} if is_one_rule else None)
    is_priced = request.is_priced or bool(request.holding_cost)
    print(as_text(outline(fields, vars(request).get("targets"), is_priced=is_priced)))


def _optimize(arguments: Namespace) -> _Answered:
    from app.tasks import optimize

    request = read_request(arguments.file, FleetWithTargets)
    request.rule = arguments.rule or request.rule
    return request, optimize.answer(request)


def _heuristic(arguments: Namespace) -> _Answered:
    from app.tasks import heuristic

    fleet = read_request(arguments.file, Fleet)
    return fleet, heuristic.answer(fleet)


def _predict(arguments: Namespace) -> _Answered:
    from app.tasks import predict
    from models.network import ModelError, Network

    fleet = read_request(arguments.file, Fleet)
    try:
        return fleet, predict.answer(Network(load_settings().model_file), fleet)
    except ModelError as error:
        raise StartupError(str(error)) from None


def _job(arguments: Namespace) -> _Answered:
    from app.tasks.table import TASKS
    from app.tasks.task import Context

    kind = TASKS[arguments.command]
    request = read_request(arguments.file, cast(type[FleetRequest], kind.request_model))
    context = Context(load_settings().memory_limit_mb, report=lambda _: None)
    try:
        result = dict(kind.from_request(request).run(context).result)
    except SolverError as error:
        raise StartupError(f"{error} {kind.advice}") from None
    return request, kind.result_model(**Personal.of(request).added_to(result))
