import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import ROOT, require

QUIET = ["background-networking", "component-update", "sync", "quic"]

expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    chromium = require("chromium")
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in QUIET] + ["--no-first-run"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, faults, hosts = browser.new_page(), [], set()
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda request: hosts.update(re.findall(r"^https?://([^:/]+)", request.url))
        )
        yield page
        browser.close()
    assert faults == []
    assert hosts == {"127.0.0.1"}


def column(page, number):
    return page.locator(f"#thresholds tbody td:nth-child({number})")


def open_on(page, service, example=None):
    page.goto(service.url)
    if example:
        page.get_by_label("Example").select_option(example)
    expect(page.locator("#results")).not_to_have_class("stale")
    expect(page.locator("#frontier .chosen")).to_be_visible()


def compare(page):
    page.get_by_text("Other methods").click()
    expect(page.locator("#progress")).to_contain_text("exact solve")


def drop(page, selector, text):
    script = """(target, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.csv"));
        const init = {dataTransfer, cancelable: true, bubbles: true};
        target.dispatchEvent(new DragEvent("drop", init));
    }"""
    page.locator(selector).evaluate(script, text)


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    return field


def test_it_leads_with_the_two_alternative_rules(service, page):
    open_on(page, service)
    expect(page.locator("#rule tbody th, #rule td")).to_have_text(
        ["owned", "at once", "at once", "rented", "from 24 waiting", re.compile(r"after 3\d.\d s")]
    )
    expect(page.locator("#headline")).to_contain_text(re.compile(r"saves up to 7\d"))
    expect(page.get_by_role("row", name="Mean wait")).to_contain_text("4.5 s")
    expect(page.locator("#frontier circle.series1")).to_have_count(21)
    chosen, last = page.locator("#frontier .chosen"), page.locator("#frontier .series1").last
    assert chosen.get_attribute("cx") == last.get_attribute("cx")


def test_a_reload_keeps_the_form_but_not_the_key(service, page):
    open_on(page, service, "Help desk")
    page.get_by_text("API key").click()
    page.get_by_label("API key").fill("sesame")
    enter(page, "Speed of trainee", "777")
    page.reload()
    expect(page.get_by_label("Speed of trainee")).to_have_value("777")
    expect(page.get_by_label("…within this time")).to_have_value("20")
    expect(page.locator("#rule")).to_contain_text("trainee")
    assert "sesame" not in page.evaluate("JSON.stringify(sessionStorage)")


def test_a_small_saving_still_fills_the_plot(service, page):
    open_on(page, service, "Help desk")
    page.get_by_label("At least this % start").fill("")
    page.get_by_label("…within this time").fill("")
    enter(page, "Speed of trainee", "450")
    expect(page.locator("#results")).not_to_have_class("stale")
    expect(page.locator("#frontier circle.series1")).to_have_count(21)
    heights = page.locator("#frontier circle").evaluate_all(
        "all => all.map(c => c.cy.baseVal.value)"
    )
    assert max(heights) - min(heights) > 100


def test_the_other_methods_are_compared_once_asked_for(service, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url.rpartition("/")[2]))
    open_on(page, service, "Five speeds")
    expect(page.locator("#frontier circle.series1")).to_have_count(21)
    assert {"heuristic", "predict", "solve"}.isdisjoint(asked)
    compare(page)
    expect(column(page, 5)).to_have_text(["1", "3", "8", "13", "13"])
    expect(column(page, 3)).to_have_text(["1", "3", "8", "14", "15"])
    expect(page.locator("#sweep path")).to_have_count(5)


def test_a_target_and_a_patience_change_the_rule(service, page):
    open_on(page, service, "Help desk")
    expect(page.get_by_role("row", name="Jobs that start in time")).to_be_visible()
    page.get_by_label("At least this % start").fill("")
    enter(page, "…within this time", "")
    expect(page.locator("#rule")).to_contain_text("from 3 waiting")
    patience = enter(page, "Mean time before a job gives up", "1:00")
    expect(page.get_by_label("Cost of a job that gives up")).to_have_accessible_description(
        re.compile("or a target")
    )
    page.get_by_label("At most this % give up").fill("1,2")
    patience.press("Enter")
    expect(page.locator("#headline")).to_contain_text("gains little")
    expect(page.get_by_role("row", name="Jobs that give up")).to_contain_text("1.1%")


def test_forty_agents_pasted_with_their_handle_times(service, page):
    open_on(page, service, "Five speeds")
    rows = [f"<b>agent {n}</b>\t{400 - 5 * n},5\t" for n in range(40)]
    page.get_by_text("Paste a roster").click()
    page.get_by_label("One server to a row").fill("\n".join(["Agent\tHandle time (s)\t", *rows]))
    page.get_by_role("button", name="Use this roster").click()
    expect(page.locator("#status")).to_contain_text("40 rows, with speeds in seconds per job")
    enter(page, "Jobs arriving", "7")
    expect(page.locator("#rule tbody th").first).to_contain_text(
        "<b>agent 39</b>, then <b>agent 38"
    )
    compare(page)
    expect(page.locator("#progress")).to_contain_text("too large for the exact solve")
    expect(page.locator("b, .failed, .error")).to_have_count(0)


def test_editing_by_keyboard_on_a_phone_and_the_curl_command(service, page):
    page.set_viewport_size({"width": 340, "height": 700})
    open_on(page, service, "Five speeds")
    page.get_by_role("button", name="Add a server").press("Enter")
    for text in ("spare", "1/2", "0.005556", "3"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    enter(page, "Jobs arriving", "12,5")
    expect(page.locator("#rule")).to_contain_text("spare")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.get_by_label("Cost of spare").evaluate("i => i.scrollWidth <= i.clientWidth")

    require("curl")
    command = page.locator("#curl").inner_text()
    assert '"arrival_rate":"12.5/min"' in command
    assert '"service_rate":"0.5/min"' in command
    thresholds = json.loads(subprocess.check_output(command, shell=True))["thresholds"]
    assert len(thresholds) == 8
    compare(page)
    expect(column(page, 2).nth(4)).to_have_text(str(thresholds[4]))


def test_errors_appear_by_their_field_in_the_pages_own_terms(service, page):
    open_on(page, service)
    for label, text, message, good in [
        ("Speed of rented", "'<img src=x>", "Give a number", "60"),
        ("Speed of rented", "1,200", "Write 1200 or 1.200", "60"),
        ("Speed of rented", "-3", "greater than 0", "60"),
        ("Jobs arriving", "1000", "unstable", "36"),
    ]:
        field = enter(page, label, text)
        expect(field).to_have_accessible_description(re.compile(message))
        expect(field).to_be_focused()
        expect(page.locator("img")).to_have_count(0)
        field.fill(good)
    assert enter(page, "Cost of owned", "").get_attribute("placeholder") == "1"
    expect(page.locator("#warnings")).to_contain_text("such as owned, are charged")


def test_a_dropped_log_gets_its_report(service, page):
    open_on(page, service)
    log = ROOT / "examples" / "helpdesk.csv"
    drop(page, "header", log.read_text())
    expect(page.frame_locator("#report").locator("svg").first).to_be_visible()
    expect(page.get_by_role("link", name="Save the report")).to_be_visible()

    page.get_by_label("Options, as for").fill('--column "server=No such column"')
    page.get_by_role("button", name="Read the log").click()
    expect(page.locator("#log-status")).to_contain_text("No such column")


def test_a_pool_with_a_fee_and_a_start_up_time(service, page):
    open_on(page, service)
    page.get_by_label("Fees and start-up times").check()
    page.get_by_label("Count of rented").fill("unlimited")
    page.get_by_label("Fee of rented").fill("0.5")
    page.get_by_label("Start-up of rented").fill("1:30")
    enter(page, "Jobs arriving", "100")  # more than the owned servers can do
    expect(page.locator("#results")).not_to_have_class("stale")
    expect(page.locator("#curl")).to_contain_text('"cost_per_job":0.5,"startup_time":"90 s"')
    expect(page.locator("#rule tbody th")).to_have_text(["owned", "rented"])
    page.get_by_text("Other methods").click()
    expect(page.locator("#progress")).to_contain_text("nothing of pools")


@pytest.mark.parametrize("width", [1280, 340])
def test_plans_from_a_pasted_forecast_and_a_dropped_log(service, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    open_on(page, service)
    report, make = page.frame_locator("#plan-report"), page.get_by_text("Make the plan")
    rows = page.get_by_label("Forecast rows")
    rows.fill("09:00\t100\n09:30\tmany")
    make.click()
    expect(rows).to_have_accessible_description(re.compile("line 2 is not a number"))

    rows.fill("09:00\t100\n09:30\t20")
    page.get_by_label("Remove this kind").last.click()
    page.get_by_label("Kind", exact=True).fill("<b>agent")
    page.get_by_label("How many").fill("any")
    make.click()
    expect(report.get_by_role("row", name="09:00")).to_contain_text("1001725")
    expect(report.locator(".key")).to_contain_text("<b>agent")
    expect(report.locator("polygon, polyline.demand")).to_have_count(2)

    page.get_by_label("Start from", exact=True).select_option("Build runners")
    drop(page, "#kinds", (ROOT / "examples" / "builds.csv").read_text())
    expect(report.locator("circle.chosen")).to_be_visible()
    expect(report.locator("header")).to_contain_text("not used to choose")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert report.locator("html").evaluate("html => html.scrollWidth <= html.clientWidth")


def test_the_api_key_progress_and_cancelling(launch, page):
    service = launch(api_key="sesame")
    service.client.headers["Authorization"] = "Bearer sesame"
    page.goto(service.url)
    expect(page.get_by_label("API key")).to_be_focused()
    enter(page, "API key", "sesame")
    expect(page.locator("#headline")).to_contain_text("saves")
    expect(page.locator("#curl")).to_contain_text("Bearer $THRESHOLDQ_API_KEY")

    page.get_by_label("Example").select_option("Five speeds")
    for server in range(5):
        page.get_by_label("Count of server").nth(server).fill("9")
    enter(page, "Jobs arriving", "280")
    expect(page.locator("#results")).not_to_have_class("stale")
    page.get_by_text("Other methods").click()
    service.freeze_running_job()
    expect(page.locator("#progress")).to_contain_text("Solving")
    page.get_by_role("button", name="Cancel the solve").click()
    expect(page.locator("#progress")).to_have_text("Cancelled.")


def test_the_docs_need_no_internet(service, page):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Thresholds by formula").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"method": "heuristic"')
