"""Probes and metrics."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from redis import RedisError

from app.api.guarded import guarded_router
from app.api.responses import problems
from app.api.service import service_of
from app.jobs.trouble import FULL
from app.schemas.health import Liveness, Readiness

probes = APIRouter(prefix="/health", tags=["Operations"])
router = guarded_router(tags=["Operations"], responses=problems(401))


@probes.get("/live", operation_id="live", summary="Liveness probe")
async def live() -> Liveness:
    """Answers as long as the API process does."""
    return Liveness(status="ok")


@probes.get("/ready", operation_id="ready", summary="Readiness probe")
async def ready(request: Request) -> Readiness:
    """The state of each part. The status is 200 even without Redis, so that a load balancer
    keeps sending the instant routes here."""
    service = service_of(request)
    served, trouble = await service.health.read()
    compiling = not service.kernels.are_loaded
    return Readiness(
        status="ok" if trouble is None and all(served.values()) and not compiling else "degraded",
        compiling=compiling,
        model=service.network.version,
        redis="ok" if trouble is None else "full" if trouble is FULL else "down",
        workers={lane: "ok" if up else "down" for lane, up in served.items()},
        problem=str(trouble) if trouble else None,
    )


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Requests, latency and cache hits in this process; queues and jobs in the whole service."""
    service, shared = service_of(request), b""
    with suppress(RedisError):
        shared = await service.jobs.metrics()
    service.metrics.redis_up.set(bool(shared))
    own = generate_latest(service.metrics.registry)
    return Response(own + shared, media_type=CONTENT_TYPE_PLAIN_0_0_4)
