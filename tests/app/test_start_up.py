"""The API answers while the solver is still being compiled, and serves the model it is given."""

import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from models.network import MODEL_FILE, checksum_file
from tests.app.test_serve import refusal
from tests.harness import ROOT, THRESHOLDQ, WAIT, Service, environment, eventually
from tests.reference import PAPER_REQUEST

# Serves the routes that wait for no kernel, and prints the kernels that they called all the same.
_WITHOUT_KERNELS = """
import gc
from numba.core.dispatcher import Dispatcher
from app.api.application import create_app
from app.api.service import Service
from app.schemas.requests import EXAMPLE, Fleet
from app.settings import Settings
from app.tasks import heuristic
create_app(Service(Settings(), -1))
heuristic.answer(Fleet(**EXAMPLE))
print([each for each in gc.get_objects() if isinstance(each, Dispatcher) and each.signatures])
"""


@pytest.fixture
def model(tmp_path):
    """A network of the user's own, as yet with no checksum."""
    # Field 6 of an ONNX model is its description, and protobuf lets it be appended.
    (tmp_path / "mine.onnx").write_bytes(MODEL_FILE.read_bytes() + b"\x32\x04mine")
    return tmp_path / "mine.onnx"


def test_starting_and_the_formula_call_no_kernel():
    variables = environment(redis_url="redis://127.0.0.1:1")
    command = [sys.executable, "-c", _WITHOUT_KERNELS]
    assert subprocess.check_output(command, env=variables, cwd=ROOT, text=True) == "[]\n"


def test_what_needs_no_solver_is_answered_while_that_compiles_and_the_rest_waits(
    launch, monkeypatch, model
):
    digest = hashlib.sha256(model.read_bytes()).hexdigest()
    checksum_file(model).write_text(digest)
    monkeypatch.setattr(Service, "wait_until_ready", lambda _: None)
    service = launch(model_file=model)
    compiler = service.child("compile-solver")
    compiler.suspend()
    with ThreadPoolExecutor() as pool:
        try:
            waiting = [
                pool.submit(service.post, route, json=PAPER_REQUEST, headers=WAIT)
                for route in ("/optimize", "/solve")
            ]
            for path in ("/health/live", "/docs", "/openapi.json", "/"):
                assert service.get(path).status_code == 200
            for route in ("/heuristic", "/predict"):
                assert service.post(route, json=PAPER_REQUEST).json()["thresholds"][:2] == [1, 3]
            predicted = service.post("/predict", json=PAPER_REQUEST).json()
            assert predicted["model_version"] == digest[:12]
            readiness = service.get("/health/ready").json()
            assert (readiness["status"], readiness["compiling"]) == ("degraded", True)
            assert not any(reply.done() for reply in waiting)
        finally:
            compiler.resume()
        assert [reply.result().status_code for reply in waiting] == [200, 200]
    eventually(lambda: service.get("/health/ready").json()["compiling"] is False)


def test_a_model_with_no_checksum_stops_the_start(model, tmp_path):
    assert "mine.sha256" in refusal("serve", "--port", 0, data_dir=tmp_path, model_file=model)


def test_the_command_predicts_with_the_same_model_as_the_service(model):
    digest = hashlib.sha256(model.read_bytes()).hexdigest()
    checksum_file(model).write_text(digest)
    command = [THRESHOLDQ, "predict", "examples/fleet.json", "--json"]
    printed = subprocess.check_output(command, env=environment(model_file=model), cwd=ROOT)
    assert json.loads(printed)["model_version"] == digest[:12]
