"""Redis going away, and coming back."""

import signal
import time

import pytest

from app.jobs.engine import HEARTBEAT_TTL
from tests.harness import LARGE, fleet, is_gone, kill
from tests.reference import PAPER_REQUEST


def test_the_embedded_server_and_the_api_are_restarted(launch):
    service = launch()
    cached = service.solve(fleet())
    job_id, child = service.start_long_job()
    for process in (service.child("valkey"), service.child("roles api")):
        kill(process)
    child.resume()
    service.wait_until_ready()
    assert service.job(cached["id"]) == cached
    assert service.outcome(job_id)["status"] == "succeeded"


def assert_degraded(service):
    for route in ("/heuristic", "/predict"):
        assert service.post(route, json=PAPER_REQUEST).status_code == 200
    refused = service.post("/solve", json=fleet())
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
    readiness = service.get("/health/ready")
    assert (readiness.status_code, readiness.json()["redis"]) == (200, "down")
    assert service.metric("thresholdq_redis_up") == 0


@pytest.mark.slow
def test_redis_hung_and_then_down_for_longer_than_any_time_out(launch):
    service = launch("redis-server")
    redis, cached = service.redis_server, service.solve(fleet())
    running_id, child = service.start_long_job()
    waiting_id = service.post("/solve", json=fleet(LARGE)).json()["id"]
    workers = [service.child(f"worker {lane}") for lane in ("small", "large")]

    redis.process.send_signal(signal.SIGSTOP)
    assert_degraded(service)
    redis.kill()
    child.resume()
    assert_degraded(service)
    time.sleep(3 * HEARTBEAT_TTL)  # Of all that runs out in an outage, a heartbeat lasts longest.
    redis.start()

    assert service.job(cached["id"]) == cached
    for job_id in (running_id, waiting_id):
        assert service.outcome(job_id)["status"] == "succeeded"
    service.solve(fleet())
    assert not any(map(is_gone, workers))
    assert redis.password not in service.log
