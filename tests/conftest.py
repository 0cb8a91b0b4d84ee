import gc
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.harness import RedisServer, Service

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # Numba's many objects make each full collection slow.


def pytest_collection_modifyitems(items):
    """Files that start a service go first, so that a run does not end on one busy core."""
    launchers = {"launch", "launch_for_module", "launch_for_session"}
    slow = {item.path for item in items if launchers & set(getattr(item, "fixturenames", ()))}
    items.sort(key=lambda item: item.path not in slow)


def _launcher(tmp_path_factory):
    with ExitStack() as stack:

        def launch(store="embedded", **settings):
            folder, redis = tmp_path_factory.mktemp("service"), None
            if store == "redis-server":
                redis = RedisServer(folder)
                stack.callback(redis.kill)
            service = Service(folder, redis, **settings)
            stack.callback(service.stop)
            stack.callback(service.client.close)
            return service

        yield launch


launch = pytest.fixture(_launcher, name="launch")
launch_for_module = pytest.fixture(_launcher, name="launch_for_module", scope="module")
launch_for_session = pytest.fixture(_launcher, name="launch_for_session", scope="session")


@pytest.fixture(scope="session")
def service(launch_for_session):
    """With default settings, for tests that do it no harm."""
    return launch_for_session()


@pytest.fixture(scope="module", params=["embedded", "redis-server"])
def either(request, launch_for_module):
    """A service on each kind of store. Tests must leave it working."""
    return launch_for_module(request.param, max_queued_jobs=5)
