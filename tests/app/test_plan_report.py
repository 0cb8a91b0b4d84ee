"""A plan's saved report must be readable alone, and add up in a spreadsheet."""

import csv
import io
import json
import re
import shutil
import subprocess

import openpyxl
import pytest

from app.present.numbers import against, waits_against
from app.present.plan.spreadsheet import as_xlsx
from app.schemas.planned import Planned
from app.tasks.plan import Upload
from tests.app.test_plan import DESK, planned
from tests.harness import ROOT, THRESHOLDQ
from tests.reports import outline, render

DAYS = "Start,Calls\n" + "".join(
    f"2030-03-0{day} {hour:02}:00,40\n" for day in (4, 5, 6) for hour in range(8, 12)
)


def report(request, forecast):
    plan = Planned(**planned(request, Upload("forecast", forecast.encode())))
    return plan, render(plan)


def test_a_schedule_states_what_was_asked_and_keeps_times_whole():
    request = json.loads((ROOT / "examples" / "shifts.json").read_text())
    plan, page = report(request, (ROOT / "examples" / "day.csv").read_text())
    opening = re.sub("<.*?>", "", re.search("<header.*?>(.*)</header>", page)[1])
    assert f"for {plan.paid_time[0] / 3600:.0f} paid hours" in opening
    asked = re.sub("<.*?>", "", re.search('id="asked">(.*?)</section>', page)[1])
    assert "80% of jobs are to start within 20 s.No period is to fall below 40%." in asked
    assert page.count("<polygon") == len(plan.schedule)
    breakable = re.sub('<(style|td|span class="whole")>.*?</', "</", page, flags=re.DOTALL)
    assert not re.search(r"\d (s|min)\b", breakable)


def test_closed_nights_neither_thin_the_cost_nor_fill_the_plot():
    plan, page = report(DESK | {"same_counts": True}, DAYS)
    chosen = re.search(r'class="chosen"><title>\d+: ([\d,.]+)<', page)[1]
    assert float(chosen.replace(",", "")) == pytest.approx(plan.forecast_cost, rel=1e-3)
    labels = dict(re.findall(r'<text x="([\d.]+)%"[^>]*>(2030[^<]*)<', page))
    assert labels == {"0.00": "2030-03-04", "35.71": "2030-03-05", "71.43": "2030-03-06"}


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("day {day} {hour}:00", [[f"day {day}" for day in range(7)], ["day 7"]]),
        ("{hour}:00", [["End", "Shift", "People"]]),
        ("slot {day}-{hour}", [["Shift", "People"]]),
    ],
)
def test_shifts_have_a_column_for_each_day_if_periods_name_their_days(service, name, tables):
    periods = [
        {"name": name.format(day=day, hour=hour), "length": f"{length} h", "jobs": jobs}
        for day in range(8)
        for hour, length, jobs in [(9, 1, 10), (10, 23, 0)]
    ]
    request = {
        "servers": [{"service_time": "4 min", "count": {}}],
        "targets": {"mean_wait": "1 min"},
        "shifts": [{"length": "1 h"}],
        "periods": periods,
    }
    report = service.get(f"/plan/{service.solve(request, '/plan')['id']}/report").text
    shifts = re.search("<h2>Shifts.*?</section>", report)[0].split("<table>")[1:]
    assert [re.findall('"col">(.*?)<', table)[1:] for table in shifts] == tables


HOSTILE = ["=1+1", "<r><t>x</t></r>", "https://example.com", "007"]


def sheets(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_a_workbook_adds_up_and_keeps_text_as_text(service):
    jobs = [4, 60, 80, 70]
    request = {
        "servers": [{"service_time": "4 min", "fixed_cost": "20/h", "count": {}}],
        "targets": {"service_level": {"within": "20 s", "share": 0.8}},
        "shifts": [{"name": "@sum", "length": "30 min"}],
        "periods": [
            {"name": name, "length": "30 min", "jobs": n}
            for name, n in zip(HOSTILE, jobs, strict=True)
        ],
    }
    job = service.solve(request, "/plan")
    plan, path = job["result"], f"/plan/{job['id']}/report"
    own = {"name": "=agent", "file": "=calls.csv"}
    reply = service.get(path, params=own | {"format": "xlsx"})
    assert reply.headers["content-type"].endswith("spreadsheetml.sheet")
    book = sheets(reply.content)
    assert list(book) == ["Summary", "Shifts", "Periods"]

    shifts, periods = (
        [dict(zip(book[name][0], row, strict=True)) for row in book[name][1:]]
        for name in ("Shifts", "Periods")
    )
    bill = 10 * sum(shift["People"] for shift in shifts)
    assert [period["period"] for period in periods] == HOSTILE
    assert sum(period["period bill"] for period in periods) == pytest.approx(bill)
    summary = {row[0]: row[1] for row in book["Summary"]}
    assert summary["Bill over the forecast"] == bill
    assert "From the file =calls.csv" in summary
    assert (
        "=agent: 4 min a job, a count of 0 or more and a cost of 20 an hour busy or not." in summary
    )

    rows = list(csv.DictReader(service.get(path, params={"format": "csv"}).text.splitlines()))
    levels = [period["performance"]["service_level"] for period in plan["periods"]]
    verdicts = ["yes" if level >= 0.8 else "no" for level in levels]
    assert set(verdicts) == {"yes", "no"}
    assert {row["targets met"] for row in rows} == {"yes"}
    assert [row["period meets targets"] for row in rows] == verdicts
    assert sum(float(row["period bill"]) for row in rows) == pytest.approx(bill)


def test_a_workbook_names_no_fields_but_leaves_quotations_alone():
    request = DESK | {"servers": [DESK["servers"][0] | {"count": {"max": 1}}]}
    plan, _ = report(request, DAYS)
    assert "Raise servers[0].count.max, or" in plan.warnings[0]
    plan.names = [r"\1 agent"]
    plan.warnings.append('Column "mean_wait" is over shifts[7].max and the max_occupancy.')
    summary = " ".join(row[0] or "" for row in sheets(as_xlsx(plan, outline(plan)))["Summary"])
    assert r"Raise the highest count of \1 agent, or" in summary
    assert 'Column "mean_wait" is over shifts[7].max and the highest occupancy.' in summary


def test_the_command_writes_a_workbook_but_never_over_its_input(tmp_path):
    forecast = shutil.copy(ROOT / "examples" / "day.csv", tmp_path)
    command = [THRESHOLDQ, "plan", ROOT / "examples" / "shifts.json", "--forecast", forecast]
    refused = subprocess.run([*command, "--xlsx", forecast], capture_output=True, check=False)
    assert b"--xlsx names the forecast itself" in refused.stderr
    subprocess.run([*command, "--xlsx", tmp_path / "plan.xlsx"], capture_output=True, check=True)
    book = sheets((tmp_path / "plan.xlsx").read_bytes())
    assert book["Summary"][0][0] == "From the file day.csv"
    assert {"Start", "End", "Breaks at", "People"} <= set(book["Shifts"][0])


@pytest.mark.parametrize(
    ("share", "target", "text"),
    [
        (0.7998, 0.8, "79.98%"),
        (0.8, 0.8, "80.0%"),
        (0.81234, 0.8, "81.2%"),
        (0.02004, 0.02, "2.004%"),
    ],
)
def test_a_share_never_passes_for_a_target_that_it_misses(share, target, text):
    assert against(share, target) == text


def test_nor_does_a_wait():
    assert waits_against([19.6, 20.4, 31.2], 20) == ["20 s", "20.4 s", "31 s"]
