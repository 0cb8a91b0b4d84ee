import re

import pytest
from playwright.sync_api import sync_playwright

from tests.harness import require

QUIET = ["background-networking", "component-update", "sync", "quic"]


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
