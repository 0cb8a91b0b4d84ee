"""Putting the application together."""

from importlib.metadata import version

from fastapi import FastAPI
from starlette.routing import Route
from starlette.types import ASGIApp

from app.api.budget import Budget
from app.api.guarded import Shortcut
from app.api.health import HealthCheck
from app.api.metrics import Metrics
from app.api.observer import Observer
from app.api.openapi import finish_openapi
from app.api.responses import install_error_handlers
from app.api.routes import advise, instant, jobs, operations, pages, plan, policy
from app.api.service import Service
from app.jobs.client import JobClient
from app.settings import Settings
from models.network import Network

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


def create_service(settings: Settings) -> Service:
    """Load the network. Nothing connects to Redis yet."""
    client, budget = JobClient(settings), Budget(settings.body_budget_mb * 2**20)
    return Service(settings, Network(), client, HealthCheck(client), Metrics(), budget)


def create_app(service: Service) -> ASGIApp:
    """The ASGI application."""
    app = FastAPI(
        title="thresholdq",
        version=version("thresholdq"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lambda _: service.jobs.running(),
        telemetry={"tracing": False, "metrics": False, "logs": False},  # We have our own.
    )
    app.state.service = service
    for router in (
        instant.router,
        plan.forms,
        jobs.router,
        plan.router,
        policy.router,
        advise.router,
        operations.probes,
        operations.router,
        pages.router,
    ):
        app.router.routes += router.routes  # `include_router` would match every request twice.
    app.mount("/static", pages.files)
    install_error_handlers(app)
    plan.describe_form(app.openapi())
    finish_openapi(app, key_required=service.settings.api_key is not None)
    _answer_head_like_get(app)
    return Observer(Shortcut(app), service.metrics)


def _answer_head_like_get(app: FastAPI) -> None:
    """This comes after the OpenAPI document, which would otherwise list each operation twice."""
    for route in app.routes:
        if isinstance(route, Route) and route.methods and "GET" in route.methods:
            route.methods = route.methods | {"HEAD"}
