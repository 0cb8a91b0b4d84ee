"""Both clients against the real service."""

import asyncio
import json
import typing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from thresholdq_client import (
    AsyncClient,
    Client,
    JobFailedError,
    JobTimeoutError,
    ProblemError,
    Rule,
    UnreachableError,
    answers,
)

from tests.harness import LARGE, ROOT, eventually, fleet, is_gone

KEY = "a-key-for-the-client"
NAMED = {
    "arrival_rate": 4,
    "servers": [{"name": "van", "service_rate": 10}, {"name": "bike", "service_rate": 1}],
}


@pytest.fixture(params=["sync", "async"])
def call(request, service):
    """Calls a method of either client by name."""
    if request.param == "sync":
        with Client(service.url, trust_env=False) as client:
            yield lambda method, *args, **options: getattr(client, method)(*args, **options)
        return
    with asyncio.Runner() as runner:
        client = AsyncClient(service.url, trust_env=False)
        yield lambda method, *args, **options: runner.run(getattr(client, method)(*args, **options))
        runner.run(client.aclose())


@pytest.fixture(scope="module")
def keyed(launch_for_module):
    """A service of this file's own, which a test may restart."""
    return launch_for_module(api_key=KEY)


def assert_typed(value, hint):
    """A `TypedDict` has every field that the service sends, and requires none that it omits."""
    if typing.is_typeddict(hint):
        hints = typing.get_type_hints(hint)
        assert hint.__required_keys__ <= set(value) <= set(hints), hint
        for name, field in value.items():
            assert_typed(field, hints[name])
    elif typing.get_origin(hint) is list:
        for item in value:
            assert_typed(item, *typing.get_args(hint))
    elif hint in {str, int, float, bool}:
        assert isinstance(value, hint)


@pytest.mark.parametrize(
    ("method", "hint"),
    [
        ("optimize", answers.Optimized),
        ("heuristic", answers.Answer),
        ("predict", answers.Prediction),
    ],
)
def test_instant_routes_and_their_batches(call, service, method, hint):
    answer = call(method, NAMED)
    assert answer == service.post(f"/{method}", json=NAMED).json()
    assert_typed(answer, hint)
    good, bad = call(f"{method}_batch", (NAMED | {"arrival_rate": rate} for rate in (4, 40)))
    assert good == answer
    assert (bad.status, bad.errors[0]["field"]) == (422, "arrival_rate")


@pytest.mark.parametrize(
    ("kind", "more", "hint"),
    [
        ("solve", {}, answers.ExactAnswer),
        ("evaluate", {"thresholds": np.array([1, 6])}, answers.Evaluation),
        ("simulate", {"thresholds": [1, 6], "traffic": {"jobs": 1000}}, answers.Simulated),
    ],
)
def test_a_job_gives_the_same_result_whether_awaited_or_cached(call, kind, more, hint):
    van, bike = NAMED["servers"]
    unseen = {"arrival_rate": fleet()["arrival_rate"] / 5}
    request = more | unseen | {"servers": [van | {"operating_cost": 1}, bike]}
    job = call("submit", kind, request)
    assert_typed(job, answers.Job)
    result = call("wait", job)
    assert_typed(result, hint)
    assert result["names"] == ["van", "bike"]
    assert "operating cost" in result["warnings"][0]
    assert result == call(kind, request)
    assert call("job", kind, job["id"])["status"] == call("cancel", job)["status"] == "succeeded"


def test_a_log_gives_advice_that_a_dispatcher_can_follow(call):
    log = ROOT / "examples/helpdesk.csv"
    options = {"cost": {"*": 2}, "no_server": ["none", "a&b"], "holding_cost": 3, "sheet": None}
    advice = call("advise", log, **options)
    assert_typed(advice, answers.Advice)
    request, rule = (advice["periods"][0][key] for key in ("request", "rule"))
    assert advice["objective"] == "cost"
    assert request["holding_cost"] / request["servers"][0]["operating_cost"] == pytest.approx(1.5)
    assert Rule.from_answer(rule) == Rule.from_answer(call("optimize", request))

    job = call("submit_log", log.read_bytes(), **options)
    assert job["result"] == advice
    assert advice["servers"][0]["name"] in call("report", job["id"])
    with pytest.raises(JobFailedError, match="no such column"):
        call("advise", str(log), column={"server": "no such column"})


def test_every_route_has_a_method(service):
    methods = {"/health/live": "live", "/health/ready": "ready", "/plan/{id}/report": "plan_report"}
    for path in service.get("/openapi.json").json()["paths"]:
        name = path.rpartition("}")[2].strip("/").replace("/", "_") or "job"
        assert callable(getattr(Client, methods.get(path, name)))


def test_a_job_outlives_a_timeout_and_can_be_cancelled(service, call):
    service.start_long_job(request := fleet(LARGE))
    with pytest.raises(JobTimeoutError, match="still") as caught:
        call("solve", request, timeout=0)
    assert call("cancel", caught.value.job)["status"] == "cancelled"
    with pytest.raises(JobFailedError, match="was cancelled"):
        call("wait", caught.value.job)


def test_the_control_table_and_the_probes(call):
    job = call("submit", "solve", NAMED)
    call("wait", job)
    page = call("policy", job["id"], offset=2, limit=1)
    assert_typed(page, answers.ControlPage)
    assert page["rows"] == [{"busy": [1, 0], "steps": [{"waiting": 6, "group": 1}]}]
    assert call("live") == {"status": "ok"}
    assert_typed(call("ready"), answers.Readiness)
    assert "# TYPE" in call("metrics")


def test_a_problem_is_raised_with_its_fields(call):
    with pytest.raises(ProblemError, match="arrival_rate") as caught:
        call("solve", NAMED | {"arrival_rate": float("nan")})
    assert (caught.value.status, caught.value.errors[0]["field"]) == (422, "arrival_rate")
    with pytest.raises(ProblemError, match="unknown or has expired"):
        call("job", "solve", "no such job?")


def test_no_service_is_an_error_at_once(line):
    url = f"http://127.0.0.1:{line.dead_port}"

    async def ask():
        async with AsyncClient(url, trust_env=False) as client:
            await client.live()

    with pytest.raises(UnreachableError, match=url):
        asyncio.run(ask())
    with Client(url, transport=line) as client, pytest.raises(UnreachableError, match=url):
        client.solve(NAMED)
    assert len(line.requests) == 1


def test_the_api_key_comes_from_an_argument_or_the_environment(keyed, monkeypatch):
    url = keyed.url
    monkeypatch.setenv("THRESHOLDQ_API_KEY", KEY)
    with Client(url, trust_env=False) as client:
        assert client.heuristic(NAMED)["thresholds"] == [1, 6]
    wrong = Client(url, api_key="wrong", trust_env=False)
    with wrong, pytest.raises(ProblemError, match="HTTP 401"):
        wrong.heuristic(NAMED)


def test_a_first_held_request_outlasts_a_restart(keyed):
    service = keyed
    with (
        Client(service.url, api_key=KEY, trust_env=False, retry_for=90) as client,
        ThreadPoolExecutor() as pool,
    ):
        result = pool.submit(client.solve, fleet(LARGE))
        service.freeze_running_job()
        api = service.child("roles api")
        service.process.kill()
        service.process.wait()
        eventually(lambda: is_gone(api))
        service.start()
        assert result.result()["method"] == "exact"


def test_a_crowd_of_waits_leaves_room_for_other_calls(service):
    request = fleet(LARGE)
    job_id, child = service.start_long_job(request)

    async def crowd():
        # A call that had to wait for one of the held connections would fail at this time-out.
        async with AsyncClient(service.url, trust_env=False, timeout=15) as client:
            waits = [asyncio.create_task(client.solve(request)) for _ in range(250)]
            late = [client.solve(request, timeout=0.5) for _ in range(50)]
            errors = await asyncio.gather(*late, return_exceptions=True)
            assert {type(error) for error in errors} == {JobTimeoutError}
            assert (await client.heuristic(NAMED))["thresholds"] == [1, 6]
            assert not any(wait.done() for wait in waits)
            child.resume()
            return await asyncio.gather(*waits)

    assert asyncio.run(crowd()) == [service.job(job_id)["result"]] * 250


def test_a_plan_from_a_body_a_forecast_or_a_log(call):
    staff, runners, scaled = (
        json.loads((ROOT / "examples" / name).read_text())
        for name in ("staff.json", "runners.json", "autoscaler.json")
    )
    for plan, demand in [
        (call("plan", staff | {"arrival_rate": "200/h"}), "rate"),
        (call("plan", staff, forecast=b"09:00,100", period=30), "forecast"),
        (call("plan", runners, log=ROOT / "examples" / "helpdesk.csv"), "log"),
        (call("plan", scaled, log=ROOT / "examples" / "builds.csv"), "log"),
    ]:
        assert_typed(plan, answers.Plan)
        assert plan["demand"] == demand
        assert Rule.from_plan(plan).unlimited
    job = call("submit", "plan", staff | {"arrival_rate": "200/h"})
    assert "trainee" in call("plan_report", job["id"], job["names"])
    assert "trainee" in call(
        "optimize_report", json.loads((ROOT / "examples/desk.json").read_text())
    )
