"""What the routes share."""

import asyncio
from functools import partial

from starlette.requests import Request

from app.api.budget import Budget
from app.api.health import HealthCheck
from app.api.kernels import Kernels
from app.api.metrics import Metrics
from app.api.together import Together
from app.jobs.client import JobClient
from app.settings import Settings
from app.tasks import optimize, predict
from models.network import Network


class Service:
    """One per API process."""

    def __init__(self, settings: Settings, compiling: int) -> None:
        """Open the network. No kernel is loaded, and nothing connects to Redis yet."""
        self.settings = settings
        self.network = Network(settings.model_file)
        self.kernels = Kernels(self.network, compiling)
        self.predictor = Together(partial(predict.answer_all, self.network))
        self.optimizer = Together(optimize.answer_all)
        self.jobs = JobClient(settings)
        self.health = HealthCheck(self.jobs)
        self.metrics = Metrics()
        self.budget = Budget(settings.body_budget_mb * 2**20)
        self.long_reports = asyncio.Lock()


def service_of(request: Request) -> Service:
    service: Service = request.scope["app"].state["service"]  # An attribute is slower.
    return service
