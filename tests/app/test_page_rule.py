"""The page's view for a rule."""

import json
import re
import subprocess

from playwright.sync_api import expect

from tests.app.browser import column, compare, enter, field, open_on
from tests.harness import require


def test_it_leads_with_the_two_alternative_rules(service, page):
    open_on(page, service)
    expect(page.locator("#tiers tbody th, #tiers td")).to_have_text(
        ["owned", "at once", "at once", "rented", "from 24 waiting", re.compile(r"after 3\d.\d s")]
    )
    expect(page.locator("#headline")).to_contain_text(re.compile(r"saves up to 7\d"))
    expect(page.get_by_role("row", name="Mean wait")).to_contain_text("4.5 s")
    expect(page.locator("#frontier circle.series1")).to_have_count(21)
    chosen, last = page.locator("#frontier .chosen"), page.locator("#frontier .series1").last
    assert chosen.get_attribute("cx") == last.get_attribute("cx")


def test_a_reload_keeps_the_form_and_no_prices_show_no_money(service, page):
    open_on(page, service, "Help desk")
    enter(page, "Speed of trainee", "777")
    page.reload()
    expect(page.get_by_label("Speed of trainee")).to_have_value("777")
    expect(field(page, "…within, seconds")).to_have_value("20")
    expect(page.locator("#tiers")).to_contain_text("trainee")
    expect(page.locator("#figures")).not_to_contain_text("Cost")


def test_a_small_saving_still_fills_the_plot(service, page):
    open_on(page, service, "Help desk")
    field(page, "At least this % start…").fill("")
    field(page, "…within, seconds").fill("")
    enter(page, "Speed of trainee", "450")
    expect(page.locator("#results")).not_to_contain_class("stale")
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
    field(page, "At least this % start…").fill("")
    enter(page, "…within, seconds", "")
    expect(page.locator("#tiers")).to_contain_text("from 3 waiting")
    patience = enter(page, "Mean patience, seconds", "1:00")
    expect(page.get_by_label("Cost of a job that gives up")).to_have_accessible_description(
        re.compile("or a target")
    )
    field(page, "At most this % give up").fill("1,2")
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
    expect(page.locator("#tiers tbody th").first).to_contain_text(
        "<b>agent 39</b>, then <b>agent 38"
    )
    compare(page)
    expect(page.locator("#progress")).to_contain_text("too large for the exact solve")
    expect(page.locator("main b, .failed, .error")).to_have_count(0)


def test_editing_by_keyboard_on_a_phone_and_the_curl_command(service, page):
    page.set_viewport_size({"width": 340, "height": 700})
    open_on(page, service, "Five speeds")
    page.get_by_role("button", name="Add a server").press("Enter")
    for text in ("spare", "1/2", "0.005556", "3"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    enter(page, "Jobs arriving", "12,5")
    expect(page.locator("#tiers")).to_contain_text("spare")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.get_by_label("Cost of spare").evaluate("i => i.scrollWidth <= i.clientWidth")

    require("curl")
    command = page.locator("#curl").text_content()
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
        wrong = enter(page, label, text)
        expect(wrong).to_have_accessible_description(re.compile(message))
        expect(wrong).to_be_focused()
        expect(page.locator("img")).to_have_count(0)
        wrong.fill(good)
    assert enter(page, "Cost of owned", "").get_attribute("placeholder") == "1"
    expect(page.locator("#warnings")).to_contain_text("such as owned, are charged")


def test_a_pool_with_a_fee_and_a_start_up_time(service, page):
    open_on(page, service)
    page.get_by_label("Fees and start-up times").check()
    page.get_by_label("Count of rented").fill("unlimited")
    page.get_by_label("Fee of rented").fill("0.5")
    page.get_by_label("Start-up of rented").fill("1:30")
    enter(page, "Jobs arriving", "100")  # more than the owned servers can do
    expect(page.locator("#results")).not_to_contain_class("stale")
    expect(page.locator("#curl")).to_contain_text('"cost_per_job":0.5,"startup_time":"90 s"')
    expect(page.locator("#tiers tbody th")).to_have_text(["owned", "rented"])
    page.get_by_text("Other methods").click()
    expect(page.locator("#progress")).to_contain_text("nothing of pools")
