from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness import WAIT, fleet
from tests.reference import PAPER_REQUEST

OWNED_AND_RENTED = {
    "arrival_rate": 36,
    "servers": [
        {"name": "owned", "service_time": 1, "operating_cost": 0, "count": 40},
        {"name": "rented", "service_time": 1, "operating_cost": 5, "count": 20},
    ],
}
DESK = {
    "arrival_rate": 20 / 3600,
    "servers": [{"service_time": 180, "count": 2}, {"service_time": 600, "count": 3}],
}
DEAR_AND_FAST = {
    "arrival_rate": 3,
    "ordering": "auto",
    "servers": [
        {"service_rate": 4, "operating_cost": 20, "count": 2},
        {"service_rate": 1, "operating_cost": 0.5, "count": 4},
    ],
}


def optimize(service, request):
    response = service.post("/optimize", json=request)
    assert response.status_code == 200, response.text
    return response.json()


def test_the_papers_fleet_gets_what_policy_iteration_finds(service):
    best, exact = optimize(service, PAPER_REQUEST), service.solve(PAPER_REQUEST)["result"]
    assert (best["method"], best["targets_met"]) == ("optimized", True)
    assert best["thresholds"] == exact["thresholds"] == [1, 3, 8, 13, 13]
    assert best["performance"]["average_cost"] == pytest.approx(exact["average_cost"], rel=1e-9)
    assert best["relative_saving"] == pytest.approx(0.2105922, rel=1e-6)


def test_four_kinds_of_fifty_are_too_many_to_solve_but_not_to_optimize(service):
    servers = [{"service_rate": rate, "count": 50} for rate in (6, 3, 2, 1)]
    request = {"arrival_rate": 300, "servers": servers}
    assert "/optimize" in service.post("/solve", json=request).json()["detail"]
    assert optimize(service, request)["performance"]["average_cost"] <= 54.4302945


@pytest.mark.parametrize(
    "request_",
    [
        fleet(10_000, load=0.7),
        DEAR_AND_FAST,
        DEAR_AND_FAST | {"arrival_rate": 30, "patience": 1, "abandonment_cost": 1},
    ],
    ids=["ten thousand", "any order", "never used"],
)
def test_evaluate_takes_the_answer_and_agrees(service, request_):
    best = optimize(service, request_)
    rule = {"thresholds": best["thresholds"], "priority": best["priority"], "ordering": "strict"}
    figures = service.solve(request_ | rule, "/evaluate")["result"]
    for name, value in best["performance"].items():
        assert figures[name] == pytest.approx(value, rel=1e-8, abs=1e-14), name


def test_a_server_dearer_than_losing_the_job_is_never_used(service):
    best = optimize(service, DEAR_AND_FAST | {"patience": 1, "abandonment_cost": 1})
    assert best["thresholds"][:2] == best["delays"][:2] == [None, None]
    assert sorted(best["priority"][-2:]) == [0, 1]


def test_serving_nobody_comes_with_a_warning(service):
    best = optimize(service, DEAR_AND_FAST | {"patience": 0.1, "abandonment_cost": 0.1})
    assert best["thresholds"] == [None] * 6
    assert best["warning_codes"][0] == "serves_nobody"


def test_evaluate_gives_erlang_a(service):
    request = {"arrival_rate": 10 / 3, "servers": [{"service_time": 3, "count": 14}]}
    request["thresholds"] = [1] * 14
    patient, impatient = (service.solve(request | {"patience": p}, "/evaluate") for p in (None, 2))
    assert patient["id"] != impatient["id"]
    assert patient["result"]["share_waiting"] == pytest.approx(0.174132, abs=1e-6)
    assert impatient["result"]["abandonment"] == pytest.approx(0.0228393, abs=1e-7)
    assert impatient["result"]["mean_wait"] == pytest.approx(0.0456786, abs=1e-7)


def test_a_target_is_met_at_a_price(service):
    free = optimize(service, OWNED_AND_RENTED)
    bound = optimize(service, OWNED_AND_RENTED | {"targets": {"mean_wait": 0.02}})
    assert free["performance"]["average_cost"] == pytest.approx(3.39, abs=0.005)
    assert free["baseline"]["average_cost"] == pytest.approx(11.76, abs=0.005)
    assert bound["performance"]["mean_wait"] <= 0.02 < free["performance"]["mean_wait"]
    assert 0 < bound["saving"] < free["saving"]


def test_a_target_out_of_reach_asks_for_capacity(service):
    best = optimize(service, DESK | {"patience": 60, "targets": {"abandonment": 1e-4}})
    assert (best["targets_met"], best["thresholds"]) == (False, [1] * 5)
    assert "More capacity is needed" in best["warnings"][0]


def test_making_many_more_jobs_wait_is_said_and_a_service_level_stops_it(service):
    for answer in (optimize(service, DESK), service.solve(DESK)["result"]):
        assert answer["thresholds"] == [1, 1, 3, 3, 3]
        assert answer["warning_codes"] == ["more_jobs_wait"]
    level = {"service_level": {"within": 20, "share": 0.9}}
    best = optimize(service, DESK | {"targets": level})
    assert best["targets_met"]
    assert best["performance"]["service_level"] >= 0.9
    assert best["baseline"]["service_level"] == pytest.approx(0.98, abs=0.01)


def test_a_poor_baseline_does_not_flatter_the_saving(service):
    best, exact = optimize(service, DEAR_AND_FAST), service.solve(DEAR_AND_FAST)["result"]
    assert best["baseline_rule"] == "cheapest_idle"
    assert best["baseline"]["average_cost"] < exact["baseline"]["average_cost"]
    assert any(f"the saving is {best['relative_saving']:.0%}" in w for w in exact["warnings"])


@pytest.mark.parametrize("route", ["/heuristic", "/predict", "/optimize", "/solve", "/evaluate"])
def test_names_and_blank_costs_are_the_callers_own(service, route):
    def post(first, second):
        request = {"arrival_rate": 6, "holding_cost": 50, "ordering": "auto"}
        request["servers"] = [
            {"service_rate": 4, "count": 2} | first,
            {"service_rate": 3, "operating_cost": 0.5} | second,
        ]
        if route == "/evaluate":
            request["thresholds"] = [1, 1, 1]
        reply = service.post(route, json=request, headers=WAIT).json()
        return reply.get("id"), reply.get("result", reply)

    job, named = post({"name": "van"}, {})
    same_job, plain = post({"operating_cost": 50}, {})
    assert named["names"] == ["van-1", "van-2", "server-2"]
    assert named["warning_codes"][0] == "some_costs_missing"
    assert (same_job, plain["warnings"]) == (job, named["warnings"][1:])
    assert "names" not in plain
    if job:
        assert "van" not in service.get(f"{route}/{job}").text


def test_a_cost_of_giving_up_without_a_patience_is_pointed_out(service):
    assert "patience" in optimize(service, PAPER_REQUEST | {"abandonment_cost": 3})["warnings"][0]


def test_other_requests_are_answered_during_a_long_batch(service):
    slow = OWNED_AND_RENTED | {"targets": {"mean_wait": 0.05}}
    policy = f"/solve/{service.solve(PAPER_REQUEST)['id']}/policy"
    with ThreadPoolExecutor() as pool:
        long = pool.submit(service.post, "/optimize/batch", json={"systems": [slow] * 150})
        answered = 0
        while not long.done():
            for route in ("/optimize/batch", "/predict/batch"):
                service.post(route, json={"systems": [PAPER_REQUEST]}).raise_for_status()
            service.get(policy).raise_for_status()
            answered += 1
    assert len(long.result().json()["results"]) == 150
    assert answered > 3  # Behind the batch, at most one round could come before it and one after.


@pytest.mark.parametrize(
    ("slow_time", "cost", "warned"),
    [(800, 0, True), (800, 0.01, True), (9, 0, False), (800, 1, False)],
)
def test_free_slowness_is_pointed_out_when_it_matters(service, slow_time, cost, warned):
    servers = [{"service_time": time, "operating_cost": cost} for time in (8, slow_time)]
    request = {"arrival_rate": 0.05, "servers": servers}
    for answer in (optimize(service, request), service.solve(request)["result"]):
        assert ("slowness_is_free" in answer["warning_codes"]) == warned


def test_tiers_are_the_runs_that_both_rules_treat_alike(service):
    best = optimize(service, PAPER_REQUEST)
    assert [server for tier in best["tiers"] for server in tier["servers"]] == best["priority"]
    for tier in best["tiers"]:
        treatments = {(best["thresholds"][k], best["delays"][k]) for k in tier["servers"]}
        assert treatments == {(tier["threshold"], tier["delay"])}
        assert tier["count"] == len(tier["servers"])
    assert [tier["count"] for tier in optimize(service, DESK)["tiers"]] == [2, 3]


def test_the_example_in_the_api_docs_needs_no_warning(service):
    schema = service.get("/openapi.json").json()["components"]["schemas"]["FleetWithTargets"]
    assert optimize(service, schema["examples"][0])["warnings"] == []


def test_delays_alone_are_the_answers_one_rule(service):
    request = DESK | {"targets": {"service_level": {"within": 20, "share": 0.9}}, "lag": 1}
    both, alone = (optimize(service, request | {"rule": rule}) for rule in (None, "delays"))
    assert alone["thresholds"] == [None] * 5
    assert alone["delays"] == pytest.approx(both["delays"], rel=0.02)
    assert alone["performance"] == alone["delay_performance"]
    assert alone["saving"] == (
        alone["baseline"]["average_cost"] - alone["performance"]["average_cost"]
    )
    assert "wait_cap" not in alone
    batch = service.post("/optimize/batch", json={"systems": [request | {"rule": "delays"}] * 101})
    assert batch.json()["results"] == [alone] * 101
    assert "/optimize does" in service.post("/heuristic", json=DESK | {"rule": "delays"}).text
