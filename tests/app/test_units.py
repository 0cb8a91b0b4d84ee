"""Units, fees, pools and start-up times, through the routes."""

import pytest

from tests.harness import WAIT

PLAIN = {
    "arrival_rate": 120 / 3600,
    "holding_cost": 10 / 3600,
    "servers": [
        {"service_time": 240, "operating_cost": 10 / 3600, "count": 8},
        {"service_rate": 10 / 3600, "operating_cost": 50 / 3600, "count": 4},
    ],
}
WITH_UNITS = {
    "arrival_rate": "60/30 min",
    "holding_cost": "10 per hour",
    "servers": [
        {"service_time": "4min", "operating_cost": "10/h", "count": 8},
        {"service_rate": "10/H", "operating_cost": "50/h", "count": 4},
    ],
}
OWNED = {"name": "owned", "service_time": "5 min", "operating_cost": 0, "count": 6}
CLOUD = {
    "name": "cloud",
    "service_time": "5 min",
    "operating_cost": "2/h",
    "cost_per_job": 0.1,
    "startup_time": "40 s",
    "count": "unlimited",
}
FARM = {"arrival_rate": "80/h", "holding_cost": "1/h", "servers": [OWNED, CLOUD]}


def ask(service, route, request):
    reply = service.post(route, json=request, headers=WAIT)
    assert reply.status_code == 200, reply.text
    return reply.json().get("result") or reply.json()


@pytest.mark.parametrize(
    "route", ["/optimize", "/heuristic", "/predict", "/solve", "/evaluate", "/simulate"]
)
def test_units_give_the_answer_in_seconds(service, route):
    more = {"thresholds": [1] * 8 + [3] * 4} if route in {"/evaluate", "/simulate"} else {}
    plain, united = (ask(service, route, request | more) for request in (PLAIN, WITH_UNITS))
    assert united.pop("time_unit") == "s"
    assert united | {"seconds": 0} == plain | {"seconds": 0}


@pytest.mark.parametrize("route", ["/optimize", "/heuristic", "/predict", "/solve"])
def test_a_fee_is_a_higher_operating_cost(service, route):
    def thresholds(**cost):
        servers = [{"service_rate": 4, "operating_cost": 1}, {"service_rate": 2} | cost]
        return ask(service, route, {"arrival_rate": 3, "servers": servers})["thresholds"]

    assert thresholds(operating_cost=1, cost_per_job=9) == thresholds(operating_cost=19)
    assert thresholds(operating_cost=19) != thresholds(operating_cost=1)


def test_the_delays_for_a_pool_hold_when_evaluated_and_simulated(service):
    level = {"within": "2 min", "share": 0.9}
    best = ask(service, "/optimize", FARM | {"lag": "5 s", "targets": {"service_level": level}})
    assert (best["names"][-1], best["unlimited"], best["delays"][-1]) == ("cloud", [6], 75)
    delays = [f"{delay} s" for delay in best["delays"]]
    rule = {"delays": delays, "priority": best["priority"], "lag": "5 s", "within": "2 min"}
    exact, run = (ask(service, route, FARM | rule) for route in ("/evaluate", "/simulate"))
    assert exact["thresholds"] == [None] * 7
    for name, value in best["delay_performance"].items():
        assert exact[name] == pytest.approx(value), name
    for name in ("average_cost", "mean_wait", "service_level", "utilization", "wait_percentiles"):
        assert run[name] == pytest.approx(exact[name], rel=0.02), name


def test_a_target_makes_waiting_free_by_default(service):
    best = ask(
        service, "/optimize", FARM | {"holding_cost": None, "targets": {"mean_wait": "1 min"}}
    )
    figures = best["delay_performance"]
    assert figures["mean_wait"] == pytest.approx(60, rel=1e-3)
    assert figures["average_cost"] == pytest.approx(
        figures["utilization"][6] * (2 / 3600 + 0.1 / 340)
    )


def test_a_start_up_on_limited_servers_is_said_to_be_folded(service):
    assert "startup_folded" not in ask(service, "/optimize", FARM)["warning_codes"]
    limited = FARM | {"servers": [OWNED, CLOUD | {"count": 9}]}
    assert "startup_folded" in ask(service, "/optimize", limited)["warning_codes"]


@pytest.mark.parametrize(
    ("route", "request_", "field", "message"),
    [
        ("/optimize", FARM | {"patience": 60, "abandonment_cost": 1}, "patience", "all must"),
        ("/optimize", FARM | {"targets": {"mean_wait": 5}}, "targets.mean_wait", "all must"),
        ("/evaluate", FARM | {"delays": [0] * 6 + [9]}, "delays[6]", "all must"),
        ("/optimize", FARM | {"arrival_rate": "80 h"}, "arrival_rate", "120/h"),
        ("/optimize", FARM | {"arrival_rate": "80/0 h"}, "arrival_rate", "120/h"),
        ("/optimize", FARM | {"lag": "3 fortnights"}, "lag", "20 s"),
        ("/optimize", FARM | {"lag": "3".ljust(99) + "ms"}, "lag", "20 s"),  # not cut to minutes
        ("/optimize", FARM | {"lag": "-3 s"}, "lag", "at least 0"),
        ("/optimize", FARM | {"lag": "1e999 s"}, "lag", "finite"),
        ("/optimize", FARM | {"holding_cost": None}, "holding_cost", "waiting job costs"),
        ("/optimize", FARM | {"holding_cost": 0}, "holding_cost", "set a target"),
        ("/optimize", FARM | {"servers": [CLOUD | {"count": "many"}]}, "servers[0].count", "unlim"),
        ("/solve", FARM, "servers[1].count", "/optimize"),
        ("/predict", FARM | {"servers": [CLOUD | {"count": 9}]}, "servers[0].startup_time", "/opt"),
        ("/heuristic", PLAIN | {"holding_cost": 0}, "holding_cost", "/optimize"),
        ("/heuristic", PLAIN | {"lag": 1}, "lag", "/optimize"),
        ("/evaluate", PLAIN | {"thresholds": [1] * 11 + [2], "within": 9}, "within", "/simulate"),
        ("/evaluate", PLAIN, "thresholds", "delays"),
    ],
)
def test_a_refusal_names_the_field_and_the_way_on(service, route, request_, field, message):
    reply = service.post(route, json=request_)
    (fault,) = reply.json()["errors"]
    assert (reply.status_code, fault["field"]) == (422, field)
    assert message in fault["detail"]
