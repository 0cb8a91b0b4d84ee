"""What a released version stored must keep opening.

Each file in tests/data/stored is every key that one format version held, in a form that any Redis
can load, and the answers that it gave. Add a file for a new format. Never edit an old one.
"""

import base64
import json

import pytest

from app.jobs.record import FORMAT
from tests.harness import ROOT, WAIT

RELEASED_FORMATS = range(1, FORMAT + 1)


@pytest.mark.parametrize("version", RELEASED_FORMATS)
def test_stored_jobs_open_and_pending_ones_finish(launch, version):
    fixture = ROOT / "tests" / "data" / "stored" / f"format-{version}.json"
    stored, service = json.loads(fixture.read_text()), launch()
    with service.redis() as redis, redis.pipeline() as pipeline:
        for command, key, *values in stored["commands"]:
            pipeline.execute_command(command, key, *map(base64.b64decode, values))
        pipeline.execute()

    for path, answer in stored["answers"].items():
        assert service.get(path).json() == answer
    for path, thresholds in stored["pending"].items():
        assert service.get(path, headers=WAIT).json()["result"]["thresholds"] == thresholds
    for route, request, path in stored["cached"]:
        assert service.post(route, json=request).json() == stored["answers"][path]
