"""A dispatcher that fetches its thresholds from thresholdq and applies the rule.

With the service running: python examples/dispatcher.py [http://127.0.0.1:8000]
"""

import json
import os
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx

FLEET = json.loads(Path(__file__).with_name("fleet.json").read_text())


def fetch_rule(url: str, fleet: dict[str, Any]) -> dict[str, Any]:
    """The exact answer if it comes within five seconds, and otherwise the network's."""
    key = os.environ.get("THRESHOLDQ_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with httpx.Client(base_url=url, headers=headers, timeout=10) as client:
        job = client.post("/solve", json=fleet, headers={"Prefer": "wait=5"}).json()
        return dict(
            job.get("result") or client.post("/predict", json=fleet).raise_for_status().json()
        )


class Dispatcher:
    """Tell it of each arrival and completion. It calls `start(job, server)` to dispatch."""

    def __init__(self, rule: dict[str, Any], start: Callable[[Any, int], object]) -> None:
        self._thresholds, self._priority, self._start = rule["thresholds"], rule["priority"], start
        self._waiting: deque[Any] = deque()
        self._busy: set[int] = set()

    def job_arrived(self, job: Any) -> None:
        self._waiting.append(job)
        self._dispatch()

    def server_finished(self, server: int) -> None:
        self._busy.remove(server)
        self._dispatch()

    def _dispatch(self) -> None:
        """Only the first idle server is considered, and at most one job leaves per event."""
        server = next((server for server in self._priority if server not in self._busy), None)
        if server is not None and len(self._waiting) >= self._thresholds[server]:
            self._busy.add(server)
            self._start(self._waiting.popleft(), server)


if __name__ == "__main__":
    rule = fetch_rule(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000", FLEET)
    print("thresholds", rule["thresholds"])
    dispatcher = Dispatcher(rule, lambda job, server: print(f"> job {job} goes to server {server}"))
    for number in range(1, 6):
        print(f"job {number} arrives")
        dispatcher.job_arrived(number)
    print("server 0 finishes")
    dispatcher.server_finished(0)
