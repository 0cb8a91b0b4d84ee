"""Where the options of /plan meet."""

import pytest

from app.schemas.planned import Planned
from solver import Count, Fleet, Period, ServiceLevel, Targets, plan
from tests.app import plan_cases
from tests.app.test_plan import DESK, FORECAST, half_hours, planned, run
from tests.reports import describe

AGENT = {"name": "agent", "service_time": "4 min", "fixed_cost": "30/h", "count": {}}
AGENCY = {"service_time": "6 min", "cost_per_job": 4, "count": "unlimited"}


def period(servers, calls, **more):
    found = planned(DESK | {"servers": servers, "arrival_rate": f"{calls}/30 min"} | more)
    return found | found["periods"][0]


@pytest.mark.parametrize("seed", [*range(20), 596, 634, 664, 806, 985, 1121, 1845])
def test_order_and_units_change_nothing_and_more_freedom_never_costs(seed):
    # The cost of a short log's replay is jagged, and a search may stop beside a narrow dip.
    assert list(plan_cases.faults(seed, for_logs=0.015)) == []


def test_the_delays_of_other_counts_do_not_hold_a_search_on_a_plateau():
    """With nine servers, short delays cost about 19.3, and the longest that keeps the cap 17.44."""
    request, log = plan_cases.random_request(596)
    for kinds in (request["servers"], request["servers"][::-1]):
        assert plan_cases.planned(request | {"servers": kinds}, log)["total_cost"] < 17.5


@pytest.mark.parametrize("seed", range(6))
def test_shifts_and_errors_meet_the_other_options(seed):
    assert list(plan_cases.schedule_faults(seed)) == []


def test_a_better_service_does_not_make_a_schedule_dearer_than_its_baseline():
    plan = plan_cases.planned(plan_cases.random_schedule_request(124))
    assert plan["baseline"]["targets_met"]
    assert plan["total_cost"] <= plan["baseline"]["total_cost"]


@pytest.mark.parametrize("calls", [20, 60, 200])
def test_a_cap_beside_fees_and_a_pool(calls):
    trainee = {"service_time": "400 s", "fixed_cost": "20/h", "count": {"min": 2}}
    servers = [AGENT | {"cost_per_job": 0.5}, trainee, AGENCY]
    assert period(servers, calls, max_occupancy=0.85)["targets_met"]


def test_the_same_counts_serve_the_period_that_needs_most():
    periods = half_hours(180, 89)
    periods = [p | {"service_time": t} for p, t in zip(periods, ["180 s", "360 s"], strict=True)]
    found = planned(DESK | {"periods": periods, "same_counts": True})
    assert (found["targets_met"], found["periods"][0]["counts"]) == (True, [23])


def test_under_a_cap_the_pool_alone_may_be_cheapest():
    found = period([AGENT, AGENCY | {"cost_per_job": 3}], 240, max_occupancy=0.8, shrinkage=0.3)
    assert found["total_cost"] * 3600 <= 1440.001


def test_idle_standbys_do_not_meet_a_cap():
    standby = {"service_time": "4 min", "fixed_cost": "1/h", "cost_per_job": 20, "count": {}}
    found = period([AGENT, standby], 750, max_occupancy=0.85)
    busy = found["performance"]["utilization"][0]
    assert busy <= 0.85 or (
        not found["delays"][1] and "kind_over_occupancy" in found["warning_codes"]
    )


def test_callers_are_not_made_to_hang_up():
    assert period([AGENT, AGENCY], 3, patience="1 min")["performance"]["abandonment"] < 0.01
    loose = period([AGENT], 100, patience="1 min", targets={"mean_wait": "60 s"})
    assert loose["counts"][0] > 0
    assert "many_give_up" in loose["warning_codes"]


@pytest.mark.parametrize("kind", [{"count": {"max": 40}}, {"count": {}, "operating_cost": 0}])
def test_with_no_price_the_fewest_are_rostered(kind):
    found = period([{"service_time": "4 min"} | kind], 100)
    assert (found["counts"], found["total_cost"]) == ([17], 0)


def test_the_bill_leaves_out_the_waiting():
    found = period([AGENT | {"operating_cost": 0}], 100, holding_cost="6/h", shrinkage=0.3)
    costs = found["costs"]
    assert costs["fixed"] * 3600 == pytest.approx(30 * found["rostered"][0])
    assert costs["waiting"] * 3600 == pytest.approx(6 * found["performance"]["mean_queue_length"])


def test_the_tables_name_the_worst_period():
    servers = [AGENT | {"service_time": "30 min"}]
    found = planned(DESK | {"servers": servers, "periods": half_hours(50, 50, 50, 50, 20, 20)})
    levels = found["whole_day"]["service_levels"]
    assert min(levels) == levels[4] < 0.8
    assert "worst period is p4" in " ".join(describe(Planned(**found)).split())


def test_email_gets_one_verdict():
    request = DESK | {
        "servers": [AGENT | {"count": {"max": 9}}],
        "periods": half_hours(80, *[9] * 9),
    }
    found = planned(request | {"targets": {"service_level": {"within": "24 h", "share": "80%"}}})
    assert (found["targets_met"], found["warning_codes"]) == (True, ["within_exceeds_period"])


def test_months_percentages_and_no_break_spaces_are_read():
    agent = AGENT | {"fixed_cost": "730/month", "service_time": "4\u00a0min"}
    assert period([agent], 100, shrinkage="30%")["total_cost"] * 3600 == pytest.approx(25)


def test_plain_numbers_beside_a_file_are_pointed_out():
    agent = {"service_time": 4, "fixed_cost": 20, "count": {}}
    request = {"servers": [agent], "holding_cost": 1}
    done = run("-", "--forecast", FORECAST, "--handle-time", "file", request=request)
    assert b"plain numbers are taken as seconds" in done.stdout


def test_a_forecast_that_would_time_out_is_refused_at_once(service):
    request = DESK | {"servers": [AGENT | {"name": None}] * 8, "patience": "3 min"}
    response = service.post("/plan", json=request | {"periods": half_hours(*range(4000))})
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "periods")


@pytest.mark.parametrize("same_counts", [False, True])
def test_progress_rises_to_the_end(same_counts):
    shares, aim = [], Targets(service_level=ServiceLevel(20, 0.8))
    forecast = [Period(jobs, 1800) for jobs in range(10, 60)]
    options = {"targets": aim, "same_counts": same_counts, "on_progress": shares.append}
    plan(Fleet([1 / 240], 0), forecast, [Count()], fixed_costs=[1], **options)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert any(0.1 < share < 0.8 for share in shares)
