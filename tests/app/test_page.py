"""The page's views for plans and advice, and what all views share."""

import csv
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.app.browser import answer, download, drop, enter, field, open_on, paste
from tests.harness import ROOT, require

WIDTHS = pytest.mark.parametrize("width", [1280, 340])
CALLS = [60, 110, 130, 100, 90, 70]


@WIDTHS
def test_a_planner_gets_from_a_pasted_grid_to_printed_shifts_and_a_csv(service, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(service.url)
    page.get_by_role("link", name="Schedule").click()
    days = [f"2025-03-{day:02}" for day in range(3, 8)]
    rows = [["Time", *(f"{day:02}/03/2025" for day in range(3, 8))]]
    rows += [
        [f"{9 + n}:00", *(str(calls + 5 * d) for d in range(5))] for n, calls in enumerate(CALLS)
    ]
    paste(page, "\n".join(map("\t".join, rows)))
    field(page, "Name of agent").fill("<b>agent")
    field(page, "Handle time, s of <b>agent").fill("3:00")
    field(page, "Hours of full").fill("6")
    enter(page, "Paid breaks of full", "1 h after 3 h")

    expect(page.locator(".error")).to_contain_text("the day or the month first")
    expect(page.locator(".error")).not_to_contain_text("--")
    page.get_by_role("button", name="Day first").click()
    report = answer(page)
    reading = page.locator(".reading:visible")
    expect(reading).to_contain_text("Read 30 periods of 60 min")
    expect(reading).to_contain_text(
        f"{5 * sum(CALLS) + 6 * 50:,} jobs in all, with a mean handle time of 180 s"
    )
    expect(reading).to_be_in_viewport()
    assert reading.bounding_box()["y"] < report.bounding_box()["y"]
    expect(report.locator(".key")).to_contain_text("<b>agent")
    level = report.get_by_role("columnheader", name="Start in time").bounding_box()
    assert level["x"] + level["width"] <= width
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    lines = report.locator(".whole").evaluate_all("all => all.map(t => t.getClientRects().length)")
    assert set(lines) == {1}

    starting = dict.fromkeys(days, 0)
    for row in csv.DictReader(download(page, "Download CSV").splitlines()):
        people = sum(int(cell) for name, cell in row.items() if "<b>agent starting" in name)
        starting[row["period"][:10]] += people
    totals = list(map(str, starting.values()))
    expect(report.get_by_role("row", name="In all").get_by_role("cell")).to_have_text(totals)
    expect(report.locator("h1")).to_contain_text(f"{sum(starting.values())} shifts to fill")

    command = [require("pdftotext"), "-layout", "-", "-"]
    printed = " ".join(subprocess.check_output(command, input=page.pdf()).decode().split())
    assert f"In all {' '.join(totals)}" in printed
    assert all(f"{day} {9 + n:02}:00" in printed for day in days for n in range(len(CALLS)))
    assert "Make the schedule" not in printed
    for text in (printed, re.sub("<.*?>", "", download(page, "Save the report"))):
        for words in ("80% of jobs are to start within 20 s", "shrinkage of 15%", "paid hours"):
            assert words in text

    headline = report.locator("h1").inner_text()
    page.reload()
    expect(answer(page).locator("h1")).to_have_text(headline)
    page.get_by_role("button", name="Day first ×").click()
    expect(page.get_by_role("button", name="Month first")).to_be_visible()
    page.evaluate("addEventListener('beforeprint', () => (window.printed = true))")
    page.get_by_role("button", name="Print").click()
    assert page.evaluate("window.printed")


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


def test_a_schedule_with_other_targets_and_no_prices(service, page):
    page.goto(f"{service.url}/#schedule")
    field(page, "Example").select_option("Without shifts")
    page.get_by_text("Other targets and options").click()
    for label, text in {
        "Pay an hour of agent": "",
        "Longest mean wait, seconds": "9",
        "At most this % hang up": "2",
        "Callers' mean patience, seconds": "3 min",
        "Column with your own roster, to compare": "Roster",
    }.items():
        field(page, label).fill(text)
    page.locator("[type=file]").set_input_files(ROOT / "examples" / "day.csv")
    report = answer(page)
    for words in ("at most 9 s", "At most 2% of jobs are to give up", "Your roster"):
        expect(report.locator("body")).to_contain_text(words)
    assert not re.search(r"\b(bill|cost)", report.locator("body").inner_text(), re.I)

    field(page, "Limits and fees").check()
    enter(page, "Most a day of agent", "3")
    expect(answer(page).locator("main")).to_contain_text("Raise “Most a day of agent”")


def test_shifts_that_do_not_fit_and_demand_that_is_no_forecast(service, page):
    page.goto(f"{service.url}/#schedule")
    for label, text, message, good in [
        ("Paid breaks of full", "lunch", "like 30 min after 4 h", ""),
        ("Hours of full", "7:45", "whole number of periods", "7:30"),
        ("Starts at of part", "08:00, 16:00", "opening hours", ""),
    ]:
        expect(enter(page, label, text)).to_have_accessible_description(re.compile(message))
        field(page, label).fill(good)
    page.get_by_label("Paste the calls").fill("200")
    enter(page, "Highest occupancy, %", "")
    expect(answer(page).locator("h1")).to_contain_text("17 × agent (20 rostered)")  # by Erlang C
    drop(page, (ROOT / "examples" / "helpdesk.csv").read_text())
    page.get_by_role("button", name="It is a log").click()
    expect(page.locator(".reading:visible")).to_contain_text("Replayed 1,943 jobs")


@WIDTHS
def test_a_ci_owner_gets_from_a_dropped_export_to_settings_and_a_bill(service, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{service.url}/#autoscaler")
    expect(answer(page).locator("h1")).to_contain_text("an idle timeout of")
    field(page, "Price of a machine an hour").fill("0,5")
    drop(page, (ROOT / "examples" / "builds.csv").read_text())
    report = answer(page)
    expect(page.locator(".reading:visible")).to_contain_text("2,500 jobs")
    expect(report.locator("h1")).to_be_in_viewport()
    expect(report.locator("circle.chosen")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    (row,) = csv.DictReader(download(page, "Download CSV").splitlines())
    headline = report.locator("h1").inner_text()
    spares, bill = re.fullmatch(r"With (\d+) spare.* bill is (\S+) a month.", headline).groups()
    assert spares == row["spares"]
    machines = float(row["mean machines"])
    assert float(bill.replace(",", "")) == pytest.approx(0.5 * 730 * machines, rel=1e-4)

    page.reload()
    expect(answer(page).locator("h1")).to_have_text(headline)
    page.get_by_text("Score the settings").click()
    page.get_by_text("your own machines").click()
    field(page, "Own machines: a number, or any").fill("2")
    field(page, "Spare machines").fill("3")
    timeout = enter(page, "Idle timeout, minutes", "-5")
    expect(timeout).to_have_accessible_description(re.compile("at least 0"))
    enter(page, "Idle timeout, minutes", "5")
    expect(answer(page).locator("h1")).to_contain_text(
        "2 × own machine, 3 spares and an idle timeout of 5 min"
    )


def test_a_dropped_log_gets_advice_and_its_choices_stay_text(service, page):
    open_on(page, service)
    log = (ROOT / "examples" / "helpdesk.csv").read_text()
    drop(
        page,
        log.replace("category,", "agent (<i>Ann's --team),", 1).replace(
            "agent\n", "agent (<i>Bo's --team)\n", 1
        ),
    )
    expect(page).to_have_url(re.compile("#advice$"))
    page.get_by_role("button", name="<i>Bo's --team").click()
    expect(answer(page).locator("svg").first).to_be_visible()
    expect(page.locator(".reading:visible")).to_contain_text("(<i>Bo's --team)\" for server")

    page.get_by_text("Options for reading").click()
    page.get_by_label("As for the command").fill('--column "type=No such column"')
    page.get_by_role("button", name="Get advice").click()
    expect(page.locator(".error")).to_contain_text("No such column")

    page.get_by_label("As for the command").fill("")
    drop(page, log + "\n" * 3_000_000)
    page.reload()
    expect(page.locator(".error")).to_contain_text("Choose dropped.csv again")
    drop(page, (ROOT / "examples" / "day.csv").read_text())
    page.get_by_role("button", name="It is a forecast").click()
    expect(page).to_have_url(re.compile("#schedule$"))


def test_each_address_opens_its_view_with_a_working_example(service, page):
    for address, heading in [("log", "Adopt"), ("plan", "shifts to fill")]:
        page.goto(f"{service.url}/#{address}")
        expect(answer(page).locator("h1")).to_contain_text(heading)
    expect(page).to_have_title("Schedule · thresholdq")
    page.go_back()
    expect(page.get_by_role("button", name="Get advice")).to_be_visible()
    page.goto(f"{service.url}/#constructor")
    expect(page.locator("#headline")).to_be_visible()


def test_the_api_key_progress_and_cancelling(launch, page):
    service = launch(api_key="sesame")
    service.client.headers["Authorization"] = "Bearer sesame"
    page.goto(service.url)
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("sesame\n")
    expect(page.locator("#headline")).to_contain_text("saves")
    expect(page.locator("#curl")).to_contain_text("Bearer $THRESHOLDQ_API_KEY")
    assert "sesame" not in page.evaluate("JSON.stringify(sessionStorage)")

    field(page, "Example").select_option("Five speeds")
    for server in range(5):
        page.get_by_label("Count of server").nth(server).fill("9")
    enter(page, "Jobs arriving", "280")
    expect(page.locator("#results")).not_to_contain_class("stale")
    page.get_by_text("Other methods").click()
    service.freeze_running_job()
    expect(page.locator("#progress")).to_contain_text("Solving")
    page.get_by_role("button", name="Cancel the solve").click()
    expect(page.locator("#progress")).to_have_text("Cancelled.")

    page.get_by_role("link", name="Schedule").click()
    service.freeze_running_job()
    page.get_by_role("button", name="Cancel", exact=True).click()
    expect(page.get_by_role("status").filter(visible=True).last).to_have_text("Cancelled.")


def test_the_docs_need_no_internet(service, page):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Thresholds by formula").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"method": "heuristic"')
