"""What the routes share."""

from dataclasses import dataclass

from starlette.requests import Request

from app.api.bodies import Budget
from app.api.health import HealthCheck
from app.api.metrics import Metrics
from app.jobs.client import JobClient
from app.settings import Settings
from models.network import Network


@dataclass(frozen=True)
class Service:
    """One per API process."""

    settings: Settings
    network: Network
    jobs: JobClient
    health: HealthCheck
    metrics: Metrics
    budget: Budget


def service_of(request: Request) -> Service:
    """The service that a request has reached."""
    service: Service = request.app.state.service
    return service
