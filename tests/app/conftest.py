import re

import pytest
from playwright.sync_api import sync_playwright

from tests.harness import require

QUIET = ["background-networking", "component-update", "sync", "quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = require("chromium")
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in QUIET] + ["--no-first-run"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def page(browser):
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page, faults, hosts = context.new_page(), [], set()
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda request: hosts.update(re.findall(r"^https?://([^:/]+)", request.url))
        )
        yield page
    assert faults == []
    assert hosts == {"127.0.0.1"}


@pytest.fixture
def width(page):
    """A narrow phone's. Whatever a test leaves on the page must fit."""
    page.set_viewport_size({"width": 340, "height": 800})
    yield 340
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
