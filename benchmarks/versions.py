"""The quick routes beside another version's: `python -m benchmarks.versions CHECKOUT`. Needs wrk.

Both run in this environment, and take turns. On a busy machine, go by the processor time.
"""

import argparse
import os
import statistics
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import duration, print_table
from benchmarks.load import wrk
from examples.dispatcher import FLEET
from tests.harness import ROOT, Service

_ROUNDS = 15  # Enough to tell 2% apart on a quiet machine.


def _measure(service: Service, route: str) -> tuple[float, float]:
    """Requests per second, and the API's processor time for each."""
    api, counter = service.child("roles api"), "thresholdq_requests_total"
    requests, seconds = service.metric(counter), sum(api.cpu_times()[:2])
    rate = wrk(service.url + route, FLEET).per_second
    return rate, (sum(api.cpu_times()[:2]) - seconds) / (service.metric(counter) - requests)


def _rows(services: list[Service]) -> Iterator[list[str]]:
    for route in ("/heuristic", "/predict", "/solve", "/optimize"):
        rounds = [[_measure(service, route) for service in services] for _ in range(_ROUNDS)]
        row = [route]
        for figure, shown in enumerate(("{:,.0f}".format, duration)):
            pairs = [(ours[figure], theirs[figure]) for ours, theirs in rounds]
            change = statistics.median(ours / theirs for ours, theirs in pairs) - 1
            row += [shown(statistics.median(ours for ours, _ in pairs)), f"{change:+.1%}"]
        yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a folder with the other version's source")
    with ExitStack() as stack:
        running = []
        for source in (ROOT, parser.parse_args().checkout.resolve()):
            if not (source / "app").is_dir():
                parser.error(f"{source} has no thresholdq in it")
            with patch.dict(os.environ, PYTHONPATH=str(source), ORT_DISABLE_TELEMETRY="1"):
                running.append(Service(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
            stack.callback(running[-1].stop)
            running[-1].solve(FLEET)
        print_table(["Route", "Per second", "Change", "Processor time", "Change"], _rows(running))
