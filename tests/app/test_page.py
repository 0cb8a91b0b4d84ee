"""The page's views for plans and advice, and what all views share."""

import csv
import io
import os
import random
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.app.browser import (
    answer,
    download,
    drop,
    enter,
    field,
    paste,
    press,
    printed,
    unfold,
    visit,
)
from tests.harness import ROOT

CALLS = [60, 110, 130, 100, 90, 70]
HELP_DESK = (ROOT / "examples" / "helpdesk.csv").read_text()
API_TERMS = re.compile(r"--[a-z]|\{\}|thresholdq (plan|advise|optimize)|idle_timeout|servers\[")


def builds(header, pools=("linux", "macos"), servers=("a", "b")):
    """Each pool has runners of its own."""
    rows = [header]
    for n in range(240):
        pool = pools[n % len(pools)]
        times = (f"2025-03-03 {t // 60:02}:{t % 60:02}:00" for t in (5 * n, 5 * n + 1, 5 * n + 4))
        rows.append(",".join([pool, *times, pool + servers[n // 2 % 2]][: header.count(",") + 1]))
    return "\n".join(rows)


def test_a_planner_gets_from_a_pasted_grid_to_printed_shifts_and_a_workbook(service, page, width):
    visit(page, service, "schedule")
    days = [f"2025-03-{day:02}" for day in range(3, 8)]
    rows = [["Time", *(f"{day:02}/03/2025" for day in range(3, 8))]]
    rows += [
        [f"{9 + n}:00", *(str(calls + 5 * d) for d in range(5))] for n, calls in enumerate(CALLS)
    ]
    box, grid = page.get_by_label("Paste the calls"), "\n".join(map("\t".join, rows))
    paste(box, "Time\tCalls\n9:00\t5")
    paste(box, grid)
    expect(box).to_have_value(grid)
    field(page, "Name of agent").fill("<b>agent")
    field(page, "Handle time, s of <b>agent").fill("3:00")
    field(page, "Hours of full").fill("6")
    field(page, "Starts at of part").fill("9am, 11 AM")
    enter(page, "Paid breaks of full", "1 h after 3 h")

    expect(page.locator(".error")).to_contain_text("the day or the month first")
    expect(page.locator(".error")).not_to_contain_text("--")
    press(page, "Day first")
    report = answer(page)
    reading = report.locator("#reading")
    expect(reading).to_contain_text(
        f"{5 * sum(CALLS) + 6 * 50:,} jobs in all, with a mean handle time of 180 s"
    )
    expect(reading).to_be_in_viewport()
    expect(report.locator(".key")).to_contain_text("<b>agent")
    level = report.get_by_role("columnheader", name="Start in time").bounding_box()
    assert level["x"] + level["width"] <= width

    starting = dict.fromkeys(days, 0)
    for row in csv.DictReader(download(page, "Download CSV").decode().splitlines()):
        people = sum(int(cell) for name, cell in row.items() if "<b>agent starting" in name)
        starting[row["period"][:10]] += people
    totals = list(map(str, starting.values()))
    expect(report.get_by_role("row", name="In all").get_by_role("cell")).to_have_text(totals)
    book = openpyxl.load_workbook(io.BytesIO(download(page, "Download the workbook")))
    assert sum(row[-1] for row in list(book["Shifts"].values)[1:]) == sum(starting.values())

    paper = printed(page)
    assert f"In all {' '.join(totals)}" in paper
    assert all(f"{day} {9 + n:02}:00" in paper for day in days for n in range(len(CALLS)))
    assert "Make the schedule" not in paper
    for text in (paper, re.sub("<.*?>", "", download(page, "Download the report").decode())):
        for words in ("to start within 20 s", "3 min a job", "25 an hour", "at 09:00 or 11:00"):
            assert words in text
        assert "made-up" not in text

    headline = report.locator("h1").inner_text()
    page.reload()
    expect(answer(page).locator("h1")).to_have_text(headline)
    press(page, "Order of dates: day first ×")
    expect(page.get_by_role("button", name="Month first")).to_be_visible()
    expect(page.get_by_role("button", name="Download the workbook")).to_be_disabled()
    assert headline not in printed(page)


def test_a_schedule_with_other_targets_no_prices_and_a_roster(service, page):
    visit(page, service, "schedule", "Without shifts")
    unfold(page, "Other targets and options")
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
    for words in ("at most 9 s", "At most 2% of jobs are to give up", "From the file day.csv"):
        expect(report).to_contain_text(words)
    expect(report.locator("#periods")).to_contain_text("Your roster")
    assert not re.search(r"\b(bill|cost)", report.inner_text(), re.I)

    field(page, "Limits and fees").check()
    enter(page, "Most a day of agent", "3")
    answer(page).get_by_role("button", name="“Most a day of agent”").click()
    expect(field(page, "Most a day of agent")).to_be_focused()


def test_shifts_that_do_not_fit_and_demand_that_is_no_forecast(service, page):
    visit(page, service, "schedule")
    for label, text, message, good in [
        ("Paid breaks of full", "lunch", "like 30 min after 4 h", ""),
        ("Hours of full", "7:45", "whole number of periods", "7:30"),
        ("Starts at of part", "8am, 4pm", "opening hours", ""),
    ]:
        expect(enter(page, label, text)).to_have_accessible_description(re.compile(message))
        field(page, label).fill(good)
    page.get_by_label("Paste the calls").fill("200")
    enter(page, "Highest occupancy, %", "")
    expect(answer(page).locator("h1")).to_contain_text("17 × agent (20 rostered)")  # by Erlang C
    field(page, "Handle time, s of agent").fill("")
    drop(page, HELP_DESK)
    page.get_by_role("button", name="It is a log").click()
    expect(answer(page).locator("#reading")).to_contain_text("Replayed 1,943 jobs")


def test_times_in_days_and_a_file_that_is_saved_again(service, page, tmp_path):
    visit(page, service, "schedule", "Without shifts")
    field(page, "Handle time, s of agent").fill("")
    file = tmp_path / "calls.csv"
    file.write_text("Start,Calls,AHT\n08:00,20,0.0025\n09:00,30,0.0025\n")
    page.locator("[type=file]").set_input_files(file)
    press(page, "Days, as in a spreadsheet")
    expect(answer(page).locator("#reading")).to_contain_text("a mean handle time of 216 s")

    file.write_text("Start,Calls,AHT\n08:00,20,216\n09:00,30,216\n")
    os.utime(file, (0, 1e9))
    press(page, "Make the schedule")
    expect(page.locator(".error")).to_have_text("Choose calls.csv again: it has changed.")


def test_opening_all_hours_with_a_floor_and_staggered_breaks(service, page, width):
    visit(page, service, "schedule")
    hours = [f"{hour:02}:00,{30 if 7 <= hour < 23 else 0}" for hour in range(24)]
    paste(page.get_by_label("Paste the calls"), "\n".join(["Time,Calls", *hours]))
    field(page, "Paid breaks of full").fill("1 h after 3-5 h")
    unfold(page, "Other targets and options")
    field(page, "Least % in time in any interval").fill("60")
    enter(page, "Starts at of part", "10pm")
    expect(page.locator(".error")).to_contain_text("If you never close, tick “Open all hours”.")
    press(page, "“Open all hours”")
    page.keyboard.press("Space")
    press(page, "Make the schedule")
    for words in ("open at all hours", "fall below 60%", "a break of 1 h after 3 h to 5 h"):
        expect(answer(page).locator("#asked")).to_contain_text(words)


def test_a_ci_owner_gets_from_a_dropped_export_to_settings_and_a_bill(service, page, width):
    visit(page, service, "autoscaler")
    expect(answer(page)).to_contain_text("made-up example")
    drop(page, "not a log")
    expect(page.locator(".error")).to_be_visible()
    assert "idle timeout" not in printed(page)

    field(page, "Price of a machine an hour").fill("0,5")
    drop(page, (ROOT / "examples" / "builds.csv").read_text())
    report = answer(page)
    for words in ("2,500 jobs", "dropped.csv", "0.5 an hour in use", "a start-up time of 90 s"):
        expect(report).to_contain_text(words)
    expect(report.locator("h1")).to_be_in_viewport()
    (row,) = csv.DictReader(download(page, "Download CSV").decode().splitlines())
    headline = report.locator("h1").inner_text()
    spares, bill = re.fullmatch(r"With (\d+) spare.* bill is (\S+) a month.", headline).groups()
    assert spares == row["spares"]
    machines = float(row["mean machines"])
    assert float(bill.replace(",", "")) == pytest.approx(0.5 * 730 * machines, rel=1e-4)

    for summary in ("Today's settings", "Fix or limit", "your own machines"):
        unfold(page, summary)
    field(page, "Own machines: a number, or any").fill("2")
    field(page, "Spare machines").fill("0")
    field(page, "Idle timeout today").fill("10 min")
    for text, message in [("5", "5 s or 5 min"), ("-5 s", "at least 0")]:
        expect(enter(page, "Idle timeout", text)).to_have_accessible_description(
            re.compile(message)
        )
    owned = enter(page, "Own machines today", "1.5")
    expect(owned).to_have_accessible_description("Give a whole number.")
    owned.fill("")
    enter(page, "Idle timeout", "5 s")
    timeouts = answer(page).get_by_role("row", name="Idle timeout").first.get_by_role("cell")
    expect(timeouts).to_have_text(["5 s", "10 min", ""])
    expect(answer(page).locator("#warnings")).to_contain_text("a longer “Idle timeout”")
    assert not API_TERMS.search(answer(page).inner_text())
    assert not API_TERMS.search(download(page, "Download the report").decode().split("<body")[1])
    book = openpyxl.load_workbook(io.BytesIO(download(page, "Download the workbook")))
    summary = " ".join(row[0] or "" for row in book["Summary"].values)
    assert "a longer idle timeout" in summary
    assert not API_TERMS.search(summary)


def test_columns_and_pools_are_chosen_from_menus_and_for_one_file(service, page, width):
    visit(page, service, "autoscaler")
    drop(page, builds("Pool Name,Zork,Blip,Quux"))
    expect(page.locator(".error")).not_to_contain_text("--")
    for role, column in [("arrived", "Zork"), ("started", "Blip"), ("ended", "Quux")]:
        field(page, f"When each job {role}").select_option(column)
    press(page, "Use these columns")
    press(page, "macos")
    expect(field(page, "Only jobs for these runner labels")).to_have_value("macos")
    expect(answer(page)).to_contain_text('the queue "macos"')
    enter(page, "Only jobs for these runner labels", "linux")
    expect(answer(page)).to_contain_text('the queue "linux"')

    drop(page, builds("queue,queued_at,started_at,ended_at", ["windows"]))
    expect(answer(page)).to_contain_text("240 jobs")
    expect(page.locator(".chosen button")).to_have_count(0)
    press(page, "Undo the new file")
    press(page, "Find the settings")
    expect(answer(page)).to_contain_text('the queue "linux"')


def test_advice_fits_with_long_names_and_offers_buttons_for_its_next_steps(service, page, width):
    pools = [f"build-farm-europe-west-{side}-zone-very-long-name-of-a-host-" for side in "xy"]
    visit(page, service)
    drop(page, builds("queue,queued_at,started_at,ended_at,runner", pools))
    expect(page).to_have_url(re.compile("#advice$"))
    report = answer(page)
    assert not API_TERMS.search(report.inner_text())
    labels = report.locator("#speeds g text").all_text_contents()
    assert len(set(labels)) == len(labels) == 4
    report.get_by_text("As a table").click()
    for part in report.locator(".scroll, .rule, #speeds g text").all():
        box = part.bounding_box()
        assert box["x"] + box["width"] <= width

    report.get_by_role("button", name=f"For the queue {pools[1]}").click()
    expect(field(page, "Only this queue")).to_have_value(pools[1])
    expect(answer(page)).to_contain_text("120 jobs on 2 servers")


def test_choices_stay_text_and_a_large_file_outlasts_a_reload(service, page):
    visit(page, service, "advice")
    log = HELP_DESK.replace("category,", "agent (<i>Ann's --team),", 1)
    drop(page, log.replace("agent\n", "agent (<i>Bo's --team)\n", 1))
    field(page, "Who served each job").select_option("agent (<i>Bo's --team)")
    press(page, "Use these columns")
    expect(answer(page).locator("#reading")).to_contain_text("(<i>Bo's --team)\" for server")
    unfold(page, "How to read the file")
    enter(page, "Column of types of job", "No such column")
    expect(page.locator(".error")).to_contain_text("No such column")

    header, *rows = HELP_DESK.splitlines()
    noise = random.Random(0).randbytes
    drop(page, "\n".join([f"{header},notes", *(f"{row},{noise(1500).hex()}" for row in rows)]))
    headline = answer(page).locator("h1").inner_text()
    page.wait_for_function("() => sessionStorage['thresholdq-advice-file'].length > 1e6")
    page.reload()
    expect(answer(page).locator("h1")).to_have_text(headline)
    expect(answer(page)).to_contain_text("dropped.csv")

    drop(page, (ROOT / "examples" / "day.csv").read_text())
    page.get_by_role("button", name="It is a forecast").click()
    expect(page).to_have_url(re.compile("#schedule$"))


def test_each_address_opens_its_view_with_a_working_example(service, page):
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, service, "advice")
    rules = answer(page).get_by_role("columnheader", name="The rules").bounding_box()
    assert rules["x"] + rules["width"] <= 340
    for view, heading in [
        ("advice", "Adopt"),
        ("schedule", "shifts to fill"),
        ("constructor", "%"),
    ]:
        visit(page, service, view)
        expect(answer(page).locator("h1")).to_contain_text(heading)
        expect(answer(page)).to_contain_text("made-up example")
    page.go_back()
    expect(page).to_have_title("Schedule · thresholdq")


def test_the_api_key_progress_and_cancelling(launch, page):
    service = launch(api_key="sesame")
    service.client.headers["Authorization"] = "Bearer sesame"
    visit(page, service)
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("barley\n")
    expect(page.locator("#refusal")).to_have_text("That API key is wrong.")
    page.keyboard.type("sesame\n")
    expect(answer(page).locator("h1")).to_contain_text("saves")

    page.get_by_role("link", name="API docs").click()
    page.get_by_text("Thresholds by formula").click()
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"method": "heuristic"')
    page.evaluate("sessionStorage.clear()")
    page.reload()
    page.locator(".auth-wrapper button").click()
    page.locator(".modal-ux input").fill("sesame")
    page.locator(".modal-ux .authorize").click()

    visit(page, service, example="Five speeds")
    expect(page.locator("#curl")).to_contain_text("Bearer $THRESHOLDQ_API_KEY")
    for server in range(1, 6):
        field(page, f"Count of server {server}").fill("9")
    page.get_by_label("Compare with the formula").check()
    enter(page, "Jobs arriving", "280")
    service.freeze_running_job()
    press(page, "Cancel")
    expect(answer(page)).to_contain_text("The exact solve has not finished")

    page.get_by_role("link", name="Schedule").click()
    service.freeze_running_job()
    press(page, "Cancel")
    expect(page.locator("main:visible [role=status]")).to_have_text("Cancelled.")
