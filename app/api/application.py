"""Putting the application together."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from app.api.guarded import Shortcut
from app.api.observer import Observer
from app.api.openapi import finish_openapi
from app.api.paths import Paths
from app.api.responses import EXPECTED, answer_error
from app.api.routes import instant, jobs, operations, pages, results, uploads
from app.api.service import Service

_DESCRIPTION = """
How long must the queue be before each slower or dearer server is worth using?

Give an arrival rate and a fleet. `/optimize` gives the best rule for any fleet, with its cost and
waits. `/heuristic` answers by formula and `/predict` by neural network, also at once. The rest are
background jobs: `/solve` proves the optimum, `/evaluate` says what any rule costs, `/simulate`
tries a rule on other traffic, `/advise` starts from a job log, and `/plan` says how many servers to
have. Errors are RFC 9457 problem documents. To try fleets by hand, use the
[page](./).

The model is that of Efrosinin and Stepanova, Mathematics 9(11):1267, 2021.
"""


def create_app(service: Service) -> ASGIApp:
    prefix = service.settings.root_path
    app = FastAPI(
        title="thresholdq API",  # Generators add "client", and ours is thresholdq-client.
        version=version("thresholdq"),
        description=_DESCRIPTION,
        servers=[{"url": prefix}] if prefix else None,
        separate_input_output_schemas=False,  # Generators name a class after its schema's title.
        redirect_slashes=False,
        docs_url=None,
        redoc_url=None,
        lifespan=lambda _: service.jobs.running(),
        telemetry={"tracing": False, "metrics": False, "logs": False},  # We have our own.
    )
    app.state.service = service
    for router in (
        instant.router,
        uploads.forms,
        jobs.router,
        uploads.router,
        results.router,
        operations.probes,
        operations.router,
        pages.router,
    ):
        app.router.routes += router.routes  # `include_router` would match every request twice.
    app.mount("/static", pages.files)
    for kind in (*EXPECTED, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, answer_error)
    schema = app.openapi()  # FastAPI keeps this dictionary, and serves it from now on.
    uploads.describe(schema["paths"])
    finish_openapi(schema, key_required=service.settings.api_key is not None)
    _answer_head_like_get(app)
    routes = [route.path for route in app.routes if isinstance(route, Route | Mount)]
    return Observer(Paths(Shortcut(app), prefix, routes), service.metrics)


def _answer_head_like_get(app: FastAPI) -> None:
    """This comes after the OpenAPI document, which would otherwise list each operation twice."""
    for route in app.routes:
        if isinstance(route, Route) and route.methods and "GET" in route.methods:
            route.methods = route.methods | {"HEAD"}
