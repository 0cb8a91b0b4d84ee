"""Shifts, and a forecast that may be wrong."""

import pytest

from tests.app import schedule_cases as cases
from tests.app.schedule_cases import LEVEL, half_hours, two_humps
from tests.app.test_plan import AGENT, bursts, planned, run

FULL, PART = {"length": "28800 s"}, {"length": "14400 s"}
DAY = {
    "servers": [AGENT],
    "targets": LEVEL,
    "shifts": [FULL],
    "periods": half_hours(two_humps(24, 60)),
}


@pytest.mark.parametrize("seed", [*range(3), 31])
def test_a_schedule_keeps_its_promise_on_fresh_days(seed):
    plan = planned(request := cases.random_day(seed))
    assert list(cases.faults(request, plan, cases.fresh_days(request, plan, 500_000))) == []


@pytest.mark.parametrize("case", cases.REFERENCE)
@pytest.mark.slow
def test_no_dearer_than_the_reference(case):
    plan = planned(cases.reference_request(case))
    assert plan["targets_met"]
    assert round(plan["forecast_cost"] / case["forecast_cost"], 6) <= 1.01


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_no_schedule_with_one_person_fewer_would_do(seed):
    plan = planned(request := cases.small_day(seed))
    people = sum(each["people"] for each in plan["schedule"])
    assert cases.best_with(request, people - 1) < 0.8 < cases.best_with(request, people + 1)


def test_the_bill_is_for_whole_shifts_and_their_breaks():
    shift = FULL | {"breaks": [{"after": "4 h", "length": "30 min"}], "starts": ["08:00", "12:00"]}
    plan = planned(DAY | {"shifts": [shift, PART | {"max": 2}], "shrinkage": 0.2})
    people = [sum(a["people"] for a in plan["schedule"] if a["shift"] == n) for n in (0, 1)]
    assert people[1] <= 2
    assert {each["period"] for each in plan["schedule"] if not each["shift"]} == {0, 8}
    assert plan["paid_time"] == [3600 * (hours := 8 * people[0] + 4 * people[1])]
    assert plan["forecast_cost"] == pytest.approx(20 * hours)


def test_the_queue_at_closing_is_not_left_to_unpaid_work():
    periods = half_hours([300] * 16 + [60])
    plan = planned(DAY | {"periods": periods})
    assert plan["periods"][-1]["counts"][0] >= 60 * 240 / 1800 / 2


@pytest.mark.parametrize("fee", [None, 4, 12])
def test_a_cap_on_occupancy_holds_in_every_period(fee):
    agency = [{"service_time": "6 min", "cost_per_job": fee, "count": "unlimited"}] * bool(fee)
    plan = planned(DAY | {"servers": [AGENT, *agency], "max_occupancy": 0.8})
    assert plan["targets_met"]
    assert "kind_over_occupancy" not in plan["warning_codes"]
    assert max(period["performance"]["utilization"][0] for period in plan["periods"]) < 0.805


def test_shifts_wrap_round_a_whole_day_and_stop_at_a_gap():
    night = half_hours([40] * 8 + [2] * 32 + [40] * 8, "00:00")
    busiest = max(planned(DAY | {"periods": night})["schedule"], key=lambda each: each["people"])
    assert busiest["period"] == 40
    closed = {"length": "12 h", "jobs": 0}
    plan = planned(DAY | {"periods": [*DAY["periods"], closed] * 2})
    assert all(each["period"] % 25 <= 8 for each in plan["schedule"])


def test_more_error_takes_more_people_and_the_answer_repeats():
    request = DAY | {"shifts": None, "periods": half_hours(two_humps(8, 300))}
    sure, unsure = (planned(request | {"forecast_error": {"day": n}}) for n in (0, 0.15))
    assert unsure["forecast_cost"] > 1.05 * sure["forecast_cost"]
    day = unsure["whole_day"]
    assert day["low_day"] < unsure["with_more_jobs"]["service_level"] < 0.8 <= day["service_level"]
    assert unsure["baseline"]["whole_day"]["service_level"] < 0.78
    assert planned(request | {"forecast_error": {"day": 0.15}}) == unsure


@pytest.mark.parametrize(
    ("change", "bound"),
    [
        ({"servers": [AGENT | {"max_rostered": 6}]}, "servers[0].max_rostered"),
        ({"servers": [AGENT | {"count": {"max": 5}}]}, "servers[0].count.max"),
        ({"shifts": [FULL | {"max": 6}]}, "shifts[0].max"),
    ],
)
def test_the_nearest_schedule_names_what_is_in_the_way(change, bound):
    plan = planned(DAY | change)
    assert not plan["targets_met"]
    assert bound in plan["warnings"][plan["warning_codes"].index("targets_not_met")]
    assert min(period["counts"][0] for period in plan["periods"]) > 0


@pytest.mark.parametrize("shifts", [None, [FULL]])
def test_your_own_roster_is_simulated(shifts):
    periods = [period | {"staffed": 10} for period in DAY["periods"]]
    request = DAY | {"periods": periods, "shifts": shifts, "shrinkage": 0.2}
    current = planned(request)["current"]
    counts = cases.at_work(DAY, []) + 8
    level, error = cases.simulate(request, counts, [0], [0], 1000).service_level
    assert current["whole_day"]["service_level"] == pytest.approx(level, abs=0.005 + 3 * error)
    assert current["forecast_cost"] == pytest.approx(10 * 12 * 20)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"shifts": [{"length": "13 h"}]}, "shifts[0]"),
        ({"shifts": [{"length": "7.75 h"}]}, "shifts[0].length"),
        ({"shifts": [FULL | {"starts": ["13:00"]}]}, "shifts[0].starts[0]"),
        ({"shifts": [FULL | {"starts": ["08:10"]}]}, "shifts[0].starts[0]"),
        ({"shifts": [FULL | {"starts": ["08:00"]}]}, "periods[16]"),
        (
            {"shifts": [FULL | {"breaks": [{"after": "4 h", "length": "5 min"}]}]},
            "shifts[0].breaks",
        ),
        ({"shifts": [FULL | {"breaks": [{"after": "8 h", "length": "1 h"}]}]}, "shifts[0].breaks"),
        ({"periods": None, "arrival_rate": "9/h"}, "shifts"),
        ({"servers": [AGENT | {"count": 9}]}, "shifts"),
        ({"same_counts": True}, "same_counts"),
        ({"shifts": None, "period_floor": 0.5}, "period_floor"),
        ({"targets": {"mean_wait": "9 s"}, "period_floor": 0.5}, "period_floor"),
        (
            {"shifts": None, "periods": None, "arrival_rate": "9/h", "always_open": True},
            "always_open",
        ),
        (
            {
                "shifts": [
                    FULL | {"breaks": [{"after": {"min": "5 h", "max": "3 h"}, "length": "1 h"}]}
                ]
            },
            "shifts[0].breaks",
        ),
        (
            {"shifts": [FULL | {"breaks": [{"after": {"min": 3, "max": "5 h"}, "length": "1 h"}]}]},
            "shifts[0].breaks[0].after.min",
        ),
        ({"forecast_error": {"day": 8}}, "forecast_error.day"),
    ],
)
def test_refusals_name_their_field(service, change, field):
    response = service.post("/plan", json=DAY | change)
    assert response.status_code == 422
    assert field in [fault["field"] for fault in response.json()["errors"]]


def test_shifts_are_refused_beside_a_log(tmp_path):
    (log := tmp_path / "log.csv").write_text(bursts())
    done = run("-", "--log", log, request=DAY | {"periods": None})
    assert done.returncode
    assert b"needs a forecast" in done.stderr


def test_the_service_the_table_and_the_spreadsheet_carry_one_schedule(service):
    schedule = service.solve(DAY, "/plan")["result"]["schedule"]
    assert schedule == planned(DAY)["schedule"]
    assert (
        f"has {sum(a['people'] for a in schedule)} shifts".encode() in run("-", request=DAY).stdout
    )
    header, first, *_ = run("-", "--csv", request=DAY).stdout.decode().splitlines()
    row = dict(zip(header.split(","), first.split(","), strict=True))
    assert [row[name] for name in row if "start" in name] == [str(schedule[0]["people"])]


def test_settled_counts_are_simulated_under_an_error():
    request = DAY | {"servers": [AGENT | {"count": 12}], "shifts": None}
    plan = planned(request | {"forecast_error": {"day": 0.1}})
    assert plan["whole_day"]["low_day"] < plan["whole_day"]["service_level"] < 1
