import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import require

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


def expect_papers_answer(page):
    expect(column(page, 5)).to_have_text(["1", "3", "8", "13", "13"])


def test_it_opens_on_the_papers_fleet(service, page):
    page.goto(service.url)
    expect_papers_answer(page)
    expect(column(page, 3)).to_have_text(["1", "3", "8", "14", "15"])
    expect(page.locator("#saving")).to_contain_text("21.1%")
    expect(page.get_by_role("row", name="Mean wait")).to_contain_text("0.03045")
    expect(page.locator("#plot path")).to_have_count(5)


def test_editing_by_keyboard_on_a_phone_and_the_curl_command(service, page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(service.url)
    expect_papers_answer(page)
    page.get_by_role("button", name="Add a server").press("Enter")
    for text in ("0.5", "1", "3"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.get_by_label("Arrival rate", exact=True).press("Enter")
    expect(page.locator("#thresholds tbody tr").last).to_have_text(re.compile(r"^5–7.*\d$"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    require("curl")
    output = subprocess.check_output(page.locator("#curl").inner_text(), shell=True)
    thresholds = json.loads(output)["result"]["thresholds"]
    assert len(thresholds) == 8
    expect(column(page, 5).nth(4)).to_have_text(str(thresholds[4]))


def test_errors_appear_by_their_field_and_text_stays_text(service, page):
    page.goto(service.url)
    expect_papers_answer(page)
    for label, text, message in [
        ("Service rate of server 2", "'<img src=x>", "Give a number"),
        ("Service rate of server 2", "30", "faster than server 1"),
        ("Arrival rate", "1000", "unstable"),
    ]:
        field = page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        expect(field).to_have_accessible_description(re.compile(message))
        expect(field).to_be_focused()
        expect(page.locator("img")).to_have_count(0)


def test_the_api_key_progress_and_cancelling(launch, page):
    service = launch(api_key="sesame")
    service.client.headers["Authorization"] = "Bearer sesame"
    page.goto(service.url)
    key = page.get_by_label("API key")
    expect(key).to_be_focused()
    key.fill("sesame")
    key.press("Enter")
    expect_papers_answer(page)
    expect(page.locator("#curl")).to_contain_text("Bearer $THRESHOLDQ_API_KEY")

    for server in range(5):
        page.get_by_label("Count of server").nth(server).fill("9")
    page.get_by_label("Arrival rate", exact=True).fill("280")
    page.keyboard.press("Enter")
    service.freeze_running_job()
    expect(page.get_by_role("status")).to_contain_text("Solving")
    page.get_by_role("button", name="Cancel the solve").click()
    expect(page.get_by_role("status")).to_have_text("Cancelled.")


def test_the_docs_need_no_internet(service, page):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Thresholds by formula").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"method": "heuristic"')
