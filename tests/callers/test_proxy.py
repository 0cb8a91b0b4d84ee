"""Behind a real HAProxy, under a path prefix, as the manual sets it up."""

import re
import subprocess
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect
from thresholdq_client import Client

from tests.app.conftest import browser, page  # noqa: F401
from tests.harness import ROOT, WAIT, eventually, fleet, free_port, require

(DOCUMENTED,) = re.findall(
    r"```haproxy\n(.+?)```", (ROOT / "docs" / "operations.md").read_text(), re.DOTALL
)
STRIPPING = r"    http-request replace-path /thresholdq(/.*) \1"


@pytest.fixture(scope="module")
def service(launch_for_module):
    return launch_for_module(root_path="thresholdq/")


@pytest.fixture(scope="module", params=["", STRIPPING], ids=["keeping", "stripping"])
def url(request, service, tmp_path_factory):
    port, config = free_port(), tmp_path_factory.mktemp("proxy") / "haproxy.cfg"
    text = DOCUMENTED.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")
    config.write_text(re.sub("bind .*", f"bind 127.0.0.1:{port}", text) + f"{request.param}\n")
    address = f"http://127.0.0.1:{port}/thresholdq"

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"{address}/health/live", trust_env=False).is_success

    with subprocess.Popen([require("haproxy"), "-db", "-f", config]) as proxy:
        try:
            eventually(answers)
            yield address
        finally:
            proxy.terminate()


def test_every_address_that_we_give_leads_back_through_the_proxy(url):
    with httpx.Client(trust_env=False, timeout=90) as client:
        for route in ("/solve", "/solve/"):
            reply = client.post(url + route, json=fleet(), headers=WAIT)
            assert reply.headers["location"] == f"/thresholdq/solve/{reply.json()['id']}"
            assert client.get(reply.url.join(reply.headers["location"])).json() == reply.json()
        assert client.get(f"{url}/openapi.json").json()["servers"] == [{"url": "/thresholdq"}]
        assert client.get(url).headers["location"] == "/thresholdq/"
        assert client.get(f"{url}/docs/").headers["location"] == "/thresholdq/docs"
    with Client(url) as ours:
        assert ours.solve(fleet(16))["method"] == "exact"


@pytest.mark.slow
def test_the_page_and_the_docs_work(url, page):  # noqa: F811
    replies = []
    page.on("response", replies.append)
    with page.expect_response(f"{url}/optimize/report"):
        page.goto(url)
    with page.expect_response(re.compile(f"{url}/plan/.*/report"), timeout=90_000):
        page.locator("nav a[href='#schedule']").click()

    page.goto(f"{url}/docs")
    operation = page.locator("#operations-Instant-estimate")
    operation.locator(".opblock-summary").click()
    operation.get_by_role("button", name="Execute").click()
    expect(operation.locator(".live-responses-table")).to_contain_text('"heuristic"')
    assert [reply.url for reply in replies if reply.status >= 400] == []
    assert all(reply.url.startswith(url) for reply in replies if reply.url.startswith("http"))


@pytest.mark.slow
def test_a_prefix_that_is_also_a_route_is_left_for_the_proxy_to_drop(launch):
    service = launch(root_path="/solve")
    job = service.solve(fleet())
    assert service.job(job["id"]) == job
    assert service.post("/solve", json=fleet()).headers["location"].startswith("/solve/solve/")
