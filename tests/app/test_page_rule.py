"""The page's view for a rule."""

import json
import re
import subprocess

from playwright.sync_api import expect

from tests.app.browser import (
    answer,
    clipboard,
    download,
    enter,
    field,
    paste,
    press,
    printed,
    unfold,
    visit,
)
from tests.harness import require

COMPARE = "Compare with the formula, the network and the exact solve"


def tiers(page):
    return answer(page).locator("#summary tbody").locator("th, td")


def column(page, number):
    return answer(page).locator(f"#others tbody td:nth-child({number})")


def names(page):
    return page.locator("#servers [data-field=name]").evaluate_all("all => all.map(i => i.value)")


def test_a_rule_is_taken_away_with_its_inputs_and_never_once_they_change(service, page, width):
    visit(page, service)
    expect(tiers(page)).to_have_text(
        ["owned", "at once", "at once", "rented", "from 24 waiting", re.compile(r"after 3\d.\d s")]
    )
    expect(answer(page).locator("h1")).to_contain_text(re.compile(r"saves up to 7\d"))
    expect(answer(page).locator("#frontier circle.own")).to_have_count(21)
    assert "made-up example" in printed(page)
    assert b"made-up example" in download(page, "Download the report")

    field(page, "Jobs arriving").fill("35")
    for name in ("Copy", "Copy the link", "Print", "Download the report"):
        expect(page.get_by_role("button", name=name, exact=True)).to_be_disabled()
    assert printed(page) == "The inputs have changed, and have no result yet."

    press(page, "Calculate")
    cells = tiers(page).all_inner_texts()
    press(page, "Copy")
    assert "\t".join(cells[3:]) in clipboard(page)
    saved = re.sub("<.*?>", "", download(page, "Download the report").decode())
    for text in (clipboard(page), printed(page), saved):
        assert "35 jobs a minute" in text
        assert "rented: 1 min a job, a count of 20 and a cost of 5 a minute in use" in text
        assert "made-up" not in text

    press(page, "Copy the link")
    link = clipboard(page)
    assert link == page.url
    field(page, "Jobs arriving").fill("34")
    page.reload()
    expect(field(page, "Jobs arriving")).to_have_value("34")
    page.evaluate("sessionStorage.clear()")
    page.goto("about:blank")
    page.goto(link)
    expect(tiers(page)).to_have_text(cells)


def test_what_replaces_the_inputs_can_be_undone(service, page, width):
    visit(page, service, example="Help desk")
    enter(page, "Speed of trainee", "777")
    page.reload()
    expect(answer(page)).to_contain_text("777 s a job")
    expect(answer(page).locator("#figures table")).not_to_contain_text("Cost")

    page.get_by_role("button", name="Five speeds").press("ArrowDown")
    assert names(page) == ["expert", "trainee"]
    paste(field(page, "Count of expert"), "\n4\n")
    expect(field(page, "Count of expert")).to_have_value("")
    expect(field(page, "Count of trainee")).to_have_value("4")
    paste(field(page, "Speed of expert"), "100\n200,5\n300\n")
    assert names(page) == ["expert", "trainee", ""]
    expect(field(page, "Speed of trainee")).to_have_value("200,5")
    press(page, "Remove expert")
    press(page, "Five speeds")
    for change in ("example", "removal", "paste"):
        press(page, f"Undo the {change}")
    assert names(page) == ["expert", "trainee"]
    expect(field(page, "Speed of trainee")).to_have_value("777")


def test_a_pasted_roster_is_used_only_as_it_is_confirmed(service, page, width):
    visit(page, service)
    rows = 'Agent,Hourly rate,Minutes per service\n"Lee, <b>Ann",30,4 min\n"Bo ""B""",12,6\n'
    paste(field(page, "Name of owned"), rows)
    press(page, "Use this roster")
    expect(page.locator("#roster-fault")).to_have_text("Say what each column holds.")
    for place, meaning in enumerate(["Name", "Cost per busy hour", "Speed, in minutes per job"], 1):
        field(page, f"Column {place} holds").select_option(label=meaning)
    press(page, "Use this roster")
    expect(page.locator("#roster-fault")).to_contain_text("The first row has no speed")
    assert names(page) == ["owned", "rented"]
    field(page, "The first row has the headings").check()
    press(page, "Use this roster")
    enter(page, "Jobs arriving", "0.2")
    for line in (
        "Lee, <b>Ann: 4 min a job, a count of 1 and a cost of 0.5 a minute",
        'Bo "B": 6 min a job, a count of 1 and a cost of 0.2 a minute',
    ):
        expect(answer(page)).to_contain_text(line)
    expect(page.locator("main b")).to_have_count(0)


def test_targets_that_are_met_and_missed_are_told_apart(service, page, width):
    query = "unit=min&speed=time+s&0.name=fast&0.speed=60&0.count=3&1.name=slow&1.speed=300"
    query += "&1.count=5&targets.service_level.share=80&targets.service_level.within=20"
    visit(page, service, f"rule?{query}&arrival_rate=2&holding_cost=0")
    expect(answer(page).locator("#frontier circle.own").first).to_be_visible()
    expect(page.locator(".error, .failed:visible")).to_have_count(0)

    field(page, "Cost of a waiting job, per minute").fill("")
    field(page, COMPARE).check()
    enter(page, "Jobs arriving", "2")
    expect(tiers(page).filter(has_text="more of slow").first).to_contain_text(" of 5)")
    expect(answer(page)).to_contain_text("With no targets and no job giving up, the exact solve")
    enter(page, "Jobs arriving", "2.85")
    level = answer(page).get_by_role("row", name="Jobs that start in time")
    expect(level).to_contain_text("79.98%")


def test_the_other_methods_are_compared_once_asked_for(service, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url.rpartition("/")[2]))
    visit(page, service, example="Five speeds")
    expect(answer(page)).to_contain_text("server 5")
    assert "solve" not in asked
    field(page, COMPARE).check()
    press(page, "Calculate")
    expect(column(page, 5)).to_have_text(["1", "3", "8", "13", "13"])
    expect(column(page, 3)).to_have_text(["1", "3", "8", "14", "15"])
    expect(answer(page).locator("#others polyline")).to_have_count(5)
    expect(answer(page)).to_contain_text("no policy costs less than about 176.4 an hour")

    field(page, "Fees and start-up times").check()
    field(page, "Count of server 5").fill("unlimited")
    enter(page, "Start-up of server 5", "1:30")
    expect(answer(page)).to_contain_text("the exact solve do not apply here")
    expect(answer(page)).to_contain_text("a start-up time of 90 s")


def test_editing_by_keyboard_on_a_phone_and_the_curl_command(service, page):
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, service, example="Five speeds")
    page.get_by_role("button", name="Add a server").press("Enter")
    for text in ("spare", "1/2", "0.005556", "3"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    enter(page, "Jobs arriving", "12,5")
    expect(answer(page).locator("#summary")).to_contain_text("spare")
    expect(page.locator(".server").last.locator("label > span:visible")).to_have_text(
        ["Name", "jobs per minute", "Cost per busy minute", "Count"]
    )

    require("curl")
    command = page.locator("#curl").text_content()
    assert '"service_rate":"0.5/min"' in command
    thresholds = json.loads(subprocess.check_output(command, shell=True))["thresholds"]
    expect(answer(page).get_by_role("row", name="server 3")).to_contain_text(f" {thresholds[2]} ")


def test_errors_appear_by_their_field_in_the_pages_own_terms(service, page, width):
    visit(page, service)
    unfold(page, "Patience and targets")
    for label, text, message, good in [
        ("Speed of rented", "'<img src=x>", "Give a number", "60"),
        ("Speed of rented", "1,200", "Write 1200 or 1.200", "60"),
        ("Speed of rented", "-3", "greater than 0", "60"),
        ("Jobs arriving", "1000", "1000 per minute, and these servers can do 60 per minute", "36"),
        ("At least this % start…", "0.8", "Write 80% or 0.8%", ""),
    ]:
        wrong = enter(page, label, text)
        expect(wrong).to_have_accessible_description(re.compile(message))
        expect(wrong).to_be_focused()
        expect(page.locator("img")).to_have_count(0)
        wrong.fill(good)
    assert enter(page, "Cost of owned", "").get_attribute("placeholder") == "1"
    expect(answer(page).locator("#warnings")).to_contain_text("such as owned, are charged")
    enter(page, "Mean patience, seconds", "1:00")
    expect(field(page, "Cost of a job that gives up")).to_have_accessible_description(
        re.compile("or a target")
    )
