"""The guide's export, against a mock of GitHub's API with its limits."""

import json
import sys
import threading
import time
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from app.files import read_log
from examples import github_jobs
from examples.github_jobs import DAY, stamp

MIDNIGHT = 20_000 * DAY
HOURLY = 500  # calls


class GitHub(HTTPServer):
    """It has a clock of its own, which moves only while the export sleeps."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.now, self.reset, self.left, self.calls, self.faults = MIDNIGHT + 60, 0, 0, 0, {}
        busy_day = [MIDNIGHT - 2 * DAY + 30 * n for n in range(1100)]
        edges = [MIDNIGHT - 3 * DAY - 1, MIDNIGHT - 3 * DAY, MIDNIGHT - 1, MIDNIGHT]
        self.runs = {"org/busy": dict(enumerate(busy_day + edges)), "org/quiet": {5000: edges[1]}}

    def sleep(self, seconds):
        self.now += seconds

    def answer(self, path, query):
        if self.now >= self.reset:
            self.reset, self.left = self.now + 3600, HOURLY
        if not self.left:
            limit = {"x-ratelimit-remaining": 0, "x-ratelimit-reset": int(self.reset)}
            return 403, limit, {"message": "API rate limit exceeded"}
        self.left -= 1
        _, _, owner, name, _, _, *rest = path.split("/")
        if (runs := self.runs.get(f"{owner}/{name}")) is None:
            return 404, {}, {"message": "Not Found"}
        if rest:
            key, listed = "jobs", self.jobs(int(rest[0]), runs[int(rest[0])], query)
            total = len(listed)
        else:
            first, last = (
                datetime.fromisoformat(t).timestamp() for t in query["created"].split("..")
            )
            found = [{"id": run} for run, created in runs.items() if first <= created <= last]
            key, listed, total = "workflow_runs", found[::-1][:1000], len(found)
        size, page = min(int(query.get("per_page", 30)), 100), int(query.get("page", 1))
        return 200, {}, {"total_count": total, key: listed[size * (page - 1) : size * page]}

    def jobs(self, run, created, query):
        """Run 7 has a large matrix, run 8 was rerun, and run 9 was rerun after midnight."""
        times = {7: [created] * 250, 8: [created, created + 900], 9: [created, MIDNIGHT + 9]}
        return [
            {
                "id": 1000 * run + n,
                "run_id": run,
                "conclusion": "success",
                "created_at": stamp(arrival),
                "started_at": stamp(arrival + 5),
                "completed_at": stamp(arrival + 305),
                "runner_name": f"runner-{run}-{n}",
                "labels": ["linux"],
                "steps": [],
            }
            for n, arrival in enumerate(times.get(run, [created]))
            if n or run not in (8, 9) or query.get("filter") == "all"
        ]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        github, url = self.server, urlsplit(self.path)
        github.calls += 1
        fault = github.faults.get(github.calls)
        if self.headers["Authorization"] != "Bearer token":
            fault = 401, {}, {"message": "Bad credentials"}
        status, headers, body = fault or github.answer(url.path, dict(parse_qsl(url.query)))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def github(monkeypatch, tmp_path):
    with GitHub() as server:
        clock = {"time": lambda: server.now, "sleep": server.sleep}
        monkeypatch.setattr(github_jobs, "time", SimpleNamespace(**vars(time) | clock))
        monkeypatch.setenv("GITHUB_API_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GH_TOKEN", "token")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(sys, "argv", ["export", "org/busy", "org/quiet", "--days", "3"])
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_every_job_is_exported_once_despite_the_limits(github, tmp_path, capsys):
    github.faults = {
        3: (502, {}, {}),
        40: (429, {"retry-after": 30}, {}),
        50: (403, {}, {"message": "You have exceeded a secondary rate limit."}),
    }
    github_jobs.main()
    content = (tmp_path / "jobs.jsonl").read_bytes()
    wanted = [1000 * run for run in (*range(1100), 1101, 1102, 5000)] + [*range(7001, 7250), 8001]
    assert sorted(json.loads(line)["id"] for line in content.splitlines()) == sorted(wanted)
    assert capsys.readouterr().err.count("rate limit") == 4  # two of them for the hour's end

    log = read_log(content)
    assert (log.format, log.duration.tolist()) == ("github_actions", [300] * len(wanted))


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({30: (403, {}, {"message": "Resource not accessible"})}, "403"),
        ({30: (404, {}, {})}, "404"),
        (dict.fromkeys(range(30, 40), (503, {}, {})), "503"),
    ],
)
def test_an_export_that_fails_says_so_and_leaves_the_last_one(github, tmp_path, faults, cause):
    github.faults = faults
    (tmp_path / "jobs.jsonl").write_text("before")
    with pytest.raises(SystemExit, match=f"Nothing was exported.*org/busy.*Error {cause}"):
        github_jobs.main()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


def test_a_second_with_too_many_runs_is_not_cut_short(github):
    github.runs["org/busy"] = dict.fromkeys(range(1001), MIDNIGHT - DAY)
    with pytest.raises(SystemExit, match="too many runs"):
        github_jobs.main()
