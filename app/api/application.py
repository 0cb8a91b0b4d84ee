"""Putting the application together."""

from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

from fastapi import FastAPI

from app.api.metrics import Metrics
from app.api.observer import Observer
from app.api.responses import install_error_handlers
from app.api.routes import exact, instant, operations, pages
from app.api.service import Service
from app.jobs.client import JobClient
from app.settings import Settings
from models.network import Network

_DESCRIPTION = """
How long must the queue be before each slower or dearer server is worth using?

Give an arrival rate and a fleet. `/heuristic` answers by formula and `/predict` by neural network,
both at once. `/solve` finds the exact answer as a background job, and `/evaluate` says what any
rule costs. Errors are RFC 9457 problem documents. To try fleets by hand, use the [explorer](./).

The model is that of Efrosinin and Stepanova, Mathematics 9(11):1267, 2021.
"""


def create_service(settings: Settings) -> Service:
    """Load the network. Nothing connects to Redis yet."""
    # Batches hold the interpreter lock, so a second thread would only slow other requests more.
    batches = ThreadPoolExecutor(max_workers=1)
    return Service(settings, Network(), JobClient(settings), Metrics(), batches)


def create_app(service: Service) -> FastAPI:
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
        exact.router,
        operations.probes,
        operations.router,
        pages.router,
    ):
        app.router.routes += router.routes  # `include_router` would match every request twice.
    app.mount("/static", pages.files)
    app.add_middleware(Observer, metrics=service.metrics)
    install_error_handlers(app)
    _document_api_key(app, required=service.settings.api_key is not None)
    return app


def _document_api_key(app: FastAPI, *, required: bool) -> None:
    schema = app.openapi()  # FastAPI keeps this dictionary, and serves it from now on.
    schema["components"]["securitySchemes"] = {
        "apiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed when the service was started with THRESHOLDQ_API_KEY.",
        }
    }
    for path in schema["paths"].values():
        for operation in path.values():
            if "401" in operation["responses"]:
                operation["security"] = [{"apiKey": []}] if required else [{}, {"apiKey": []}]
