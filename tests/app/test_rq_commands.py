"""RQ's own command line, against real workers."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from app.jobs import keys
from app.jobs.engine import HEARTBEAT_TTL
from tests.app.workshop import open_workshop
from tests.harness import eventually

LARGE, SMALL = (keys.queue(lane) for lane in ("large", "small"))


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    yield from open_workshop(tmp_path_factory)


def rq(shop, *arguments):
    command = [Path(sys.executable).with_name("rq"), *arguments, "--url", shop.server.url]
    return subprocess.check_output(command, text=True)


def states(shop):
    lines = rq(shop, "info", "--raw", "--only-workers").splitlines()
    return sorted(line.partition(") ")[2].split()[0] for line in lines if line)


@pytest.mark.slow
def test_info_follows_a_job_that_outlasts_its_first_heartbeat(shop, tmp_path):
    shop.ended(shop.submit(does="bug"))
    running, _ = shop.running("large", gate=str(tmp_path / "gate"))
    waiting = shop.submit("large")
    time.sleep(HEARTBEAT_TTL + 1)
    info = rq(shop, "info", "--raw")
    assert f"queue {LARGE} 1, 1 executing, 0 finished, 0 failed" in info
    assert f"queue {SMALL} 0, 0 executing, 0 finished, 1 failed" in info
    assert f" {shop.workers['large'].pid}) busy " in info
    assert f" {shop.workers['small'].pid}) idle " in info

    (tmp_path / "gate").touch()
    assert shop.ended(running).attempts == shop.ended(waiting).attempts == 1
    info = rq(shop, "info", "--raw")
    assert f"queue {LARGE} 0, 0 executing, 2 finished, 0 failed" in info
    assert "jobs: 2 finished, 0 failed" in info


def test_suspend_starts_no_job_empty_cancels_and_resume_goes_on(shop, tmp_path):
    running, _ = shop.running("large", gate=str(tmp_path / "gate"))
    emptied = shop.submit("large", payload=b"a log")
    idle = psutil.Process(shop.workers["small"].pid)
    idle.suspend()  # It is then still waiting for a job, unaware of the command.
    rq(shop, "suspend")
    held = shop.submit()
    idle.resume()
    (tmp_path / "gate").touch()
    assert shop.ended(running).job.status == "succeeded"
    eventually(lambda: states(shop) == ["suspended"] * 2)

    assert "1 jobs removed" in rq(shop, "empty", LARGE)
    assert shop.ended(emptied).job.status == "cancelled"
    assert (shop.record(held).job.status, shop.record(held).attempts) == ("queued", 0)
    assert "abandoned" not in shop.log

    rq(shop, "resume")
    assert shop.ended(held).job.status == "succeeded"
    assert shop.record(emptied).job.status == "cancelled"
    eventually(lambda: states(shop) == ["idle"] * 2)


def test_workers_register_again_when_redis_has_forgotten_them(shop):
    shop.redis.flushdb()
    eventually(lambda: states(shop) == ["idle"] * 2)
