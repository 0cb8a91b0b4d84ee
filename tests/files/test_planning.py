"""What a plan says of its file, and the options and choices through each door."""

import json
from datetime import date

import pytest
from thresholdq_client import Client, JobFailedError

from app.tasks.plan import Upload
from tests.app.test_plan import AGENT, DESK, planned, run
from tests.harness import ROOT, WAIT

WEEK = "Line of business,Start,Calls\n" + "".join(
    f"{queue},2025-06-{day} {time},{day + extra}\n"
    for queue, extra in (("Claims", 0), ("New policies", 100))
    for day in (16, 17, 18)
    for time in ("9:00", "9:30")
)


def of_forecast(text, **changes):
    return planned(DESK | changes, Upload("forecast", text.encode()))


@pytest.mark.parametrize(
    ("cells", "used", "codes"),
    [
        (("", ""), "240 s, from the request", []),
        ((200, 300), '275 s, from column "AHT (s)".', []),
        ((200, ""), '230 s, from column "AHT (s)", or where that is blank the request', []),
        ((100, 100), "100 s", ["handle_time_differs"]),
        ((500, 500), "500 s", ["handle_time_differs"]),
        ((1000, 200), "400 s", ["handle_time_exceeds_period"]),
    ],
)
def test_the_reading_has_the_volume_and_the_time_that_were_used(cells, used, codes):
    plan = of_forecast("Time,Calls,AHT (s)\n9:00,10,{}\n9:15,30,{}".format(*cells))
    assert f"40 jobs in all, with a mean handle time of {used}" in plan["reading"][-1]
    assert [code for code in plan["warning_codes"] if code.startswith("handle")] == codes


def test_long_periods_come_before_any_other_warning():
    few = [AGENT | {"count": {"max": 1}}]
    plan = of_forecast("Day,Tickets\n2025-06-16,2000\n2025-06-17,", servers=few)
    assert plan["warning_codes"][:2] == ["periods_too_long", "targets_not_met"]
    nights = of_forecast("Start,Calls\n2025-06-16 9:00,5\n2025-06-16 10:00,5\n2025-06-17 9:00,5")
    assert "periods_too_long" not in nights["warning_codes"]


def test_a_job_on_several_nodes_needs_them_all():
    log = "submitted_s,run_time_s,num_nodes\n" + "".join(f"{n}000,900,5\n" for n in range(9))
    machine = {"name": "node", "fixed_cost": "1/h", "count": {}}
    plan = planned(DESK | {"servers": [machine]}, Upload("log", log.encode()))
    assert plan["periods"][0]["counts"] == [5]
    assert "several_nodes" in plan["warning_codes"]
    scaled = planned(DESK, Upload("log", log.encode()))
    assert "handle_time_differs" in scaled["warning_codes"]
    assert "240 s, from the request" in scaled["reading"][-1]


def test_dates_and_queues_through_the_command_and_the_client(service, tmp_path):
    (file := tmp_path / "week.csv").write_text(WEEK)
    flags = ["--from", "2025-06-17", "--to", "2025-06-17", "--queue", "new policies"]
    printed = json.loads(run("-", "--forecast", file, "--json", *flags, request=DESK).stdout)
    assert [period["jobs"] for period in printed["periods"]] == [117, 117]
    with Client(service.url, trust_env=False) as client:
        day = date(2025, 6, 17)
        assert client.plan(DESK, forecast=file, from_=day, to=day, queue="new policies") == printed
        advice = client.advise(ROOT / "examples" / "helpdesk.csv", from_="2025-03-06")
        assert (advice["first_day"], advice["last_day"]) == ("2025-03-06", "2025-03-07")
        with pytest.raises(JobFailedError) as caught:
            client.plan(DESK, forecast=file, queue="Sales")
    assert caught.value.job["error"]["choices"] == [
        {"label": "Claims", "flags": "--queue Claims"},
        {"label": "New policies", "flags": "--queue 'New policies'"},
    ]


def test_only_a_file_with_two_readings_has_choices(service):
    def error(log):
        return service.post("/advise", content=log, headers=WAIT).json()["error"]

    assert error(b"start,duration,server\n04/05/25 9:01,5,a")["choices"] == [
        {"label": "Day first", "flags": "--date-order dmy"},
        {"label": "Month first", "flags": "--date-order mdy"},
    ]
    assert "choices" not in error(b"a,b\n1,2")


@pytest.mark.parametrize(
    ("query", "field"),
    [("from=17/06/2025", "from"), ("to=2025-02-30", "to"), ("from=2025-06-02&to=2025-06-01", "to")],
)
def test_bad_dates_are_refused_at_once(service, query, field):
    reply = service.post(f"/advise?{query}", content=b"x")
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)
