"""The image and docker-compose.yml without Docker: their own commands, on the built wheel."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import ExitStack

import httpx
import pytest
import yaml

from tests.harness import LARGE, ROOT, WAIT, eventually, fleet, free_port, require
from tests.isolation import as_a_stranger
from tests.reference import PAPER_REQUEST

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SMOKE_TEST = ROOT / "docker" / "smoke.py"


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """A fresh environment with the wheel installed. It borrows our dependencies, not our code."""
    folder = tmp_path_factory.mktemp("image")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(folder, symlinks=True)
    install = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install"]
    subprocess.run([*install, "--no-index", "--no-deps", *folder.glob("*.whl")], check=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    # The sources are the same, so whatever the checkout has compiled need not be compiled again.
    for kernels in ROOT.glob("solver/__pycache__/thresholdq-kernels"):
        shutil.copytree(kernels, packages / kernels.relative_to(ROOT))

    variables = {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
    (step,) = re.findall(r"python -m app\.\S+ \S+", (ROOT / "Dockerfile").read_text())
    subprocess.run(step.split(), env=variables, cwd=folder, check=True)
    return packages, variables


def run(command, variables):
    return subprocess.run(
        command, env=variables, capture_output=True, text=True, timeout=180, check=False
    )


def test_any_user_can_serve_from_a_read_only_install_without_compiling(image, tmp_path):
    _, variables = image
    command = [*as_a_stranger(tmp_path), "python", SMOKE_TEST, "--read-only"]
    result = run(command, variables | {"THRESHOLDQ_DATA_DIR": tmp_path})
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("home", [[], ["HOME=/"]], ids=["no home", "read-only home"])
def test_without_a_usable_home_the_setting_is_named(image, home):
    _, variables = image
    result = run([*as_a_stranger(), *home, "thresholdq", "serve", "--port", "0"], variables)
    assert result.returncode == 1
    assert "THRESHOLDQ_DATA_DIR" in result.stderr
    assert "Traceback" not in result.stderr


def test_it_connects_to_nothing_but_redis_and_leaves_only_its_data_at_home(image, tmp_path):
    _, variables = image
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    strace = [require("strace"), "--follow-forks", "--seccomp-bpf", "--output", trace]
    strace += ["--trace=connect,sendto,sendmsg,sendmmsg", "--string-limit=0"]
    result = run([*strace, "python", SMOKE_TEST], variables | {"HOME": home})
    assert result.returncode == 0, result.stderr

    calls = re.findall(r"^(\d+) .*\{(sa_family=.*?)\}", trace.read_text(), re.MULTILINE)
    client = next(pid for pid, address in calls if '"127.0.0.1"' in address)  # the smoke test
    addresses = {address for pid, address in calls if pid != client}
    # The C library asks this local daemon for users' names.
    addresses.discard('sa_family=AF_UNIX, sun_path="/var/run/nscd/socket"')
    assert len(addresses) == 1, addresses
    assert re.fullmatch(r'sa_family=AF_UNIX, sun_path=".*/socket"', *addresses)

    store = home / ".local" / "share" / "thresholdq" / "store"
    assert {path for path in home.rglob("*") if store not in path.parents} == {
        store,
        *store.parents[:3],
    }


def test_the_compose_services_work_together(image, tmp_path):
    require("redis-server")
    _, image_variables = image
    api_port, redis_port = free_port(), free_port()
    # What the container network and the volumes would provide.
    local = {
        "0.0.0.0": "127.0.0.1",
        "8000": str(api_port),
        "//redis:": "//127.0.0.1:",
        "6379": str(redis_port),
        "/etc/redis/": f"{ROOT}/docker/",
    }

    def localised(text):
        text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)
        return re.sub("|".join(map(re.escape, local)), lambda match: local[match[0]], text)

    def start(name, words):
        own = {k: localised(v) for k, v in SERVICES[name].get("environment", {}).items()}
        assert SERVICES[name]["read_only"]
        container = as_a_stranger(tmp_path) if "volumes" in SERVICES[name] else as_a_stranger()
        command = [*container, "env", "--chdir", tmp_path, *map(localised, words)]
        return subprocess.Popen(command, env=image_variables | own, stderr=log)

    def is_healthy(name):
        kind, *words = SERVICES[name]["healthcheck"]["test"]
        return start(name, words if kind == "CMD" else ["sh", "-c", *words]).wait() == 0

    with ExitStack() as stack:
        log = stack.enter_context((tmp_path / "log").open("a"))

        def up(name, *more):
            process = stack.enter_context(start(name, [*SERVICES[name]["command"], *more]))
            stack.callback(process.terminate)
            return process

        up("redis", "--port", "6379", "--bind", "127.0.0.1")
        eventually(lambda: is_healthy("redis"))
        assert not is_healthy("worker")
        assert not is_healthy("api")
        first_worker, *_ = up("worker"), up("worker"), up("api")
        eventually(lambda: is_healthy("api") and is_healthy("worker"))

        url = f"http://127.0.0.1:{api_port}"
        client = stack.enter_context(httpx.Client(base_url=url, headers=WAIT, timeout=90))
        for route in ("/heuristic", "/predict"):
            assert client.post(route, json=PAPER_REQUEST).json()["thresholds"][:3] == [1, 3, 8]
        job = client.post("/solve", json=PAPER_REQUEST).json()
        assert job["result"]["thresholds"] == [1, 3, 8, 13, 13]
        static = ROOT / "app" / "present" / "page"
        for file in static.rglob("*.*"):
            assert client.get(f"/static/{file.relative_to(static)}").content == file.read_bytes()

        first_worker.terminate()
        assert first_worker.wait() == 0
        assert client.post("/solve", json=fleet(LARGE)).json()["status"] == "succeeded"
        assert "Compiling" not in (tmp_path / "log").read_text()


@pytest.mark.parametrize("damage", ["missing", "corrupt"])
@pytest.mark.slow
def test_a_bad_model_file_stops_start_up(image, tmp_path, damage):
    packages, variables = image
    model = packages / "models" / "thresholds.onnx"
    original = shutil.move(model, tmp_path)
    if damage == "corrupt":
        content = bytearray((tmp_path / model.name).read_bytes())
        content[len(content) // 2] ^= 1
        model.write_bytes(content)
    try:
        command = ["thresholdq", "serve", "--port", "0"]
        result = run(command, variables | {"THRESHOLDQ_DATA_DIR": tmp_path})
    finally:
        shutil.move(original, model)
    assert result.returncode == 1
    assert re.search(r"thresholds\.onnx.*Reinstall thresholdq", result.stderr)
    assert "Traceback" not in result.stderr


def test_the_image_script_tries_two_users_and_fails_with_either(tmp_path):
    """With a stand-in for Docker, since a real build is too slow for every run."""
    docker, calls = tmp_path / "docker", tmp_path / "calls"
    docker.write_text(f'#!/bin/sh\necho "$*" >> {calls}\ncase $* in *--user*) exit 7;; esac\n')
    docker.chmod(0o755)
    result = run([ROOT / "scripts" / "image"], {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert result.returncode == 7
    commands = [call.split()[0] for call in calls.read_text().splitlines()]
    assert commands == ["info", "build", "run", "run"]


def test_only_the_api_is_published_and_on_loopback():
    assert {name: service.get("ports") for name, service in SERVICES.items()} == {
        "api": ["${THRESHOLDQ_PUBLISH:-127.0.0.1:8000}:8000"],
        "worker": None,
        "redis": None,
    }
