import subprocess
from contextlib import suppress

import psutil
import pytest

from tests.harness import THRESHOLDQ, environment, eventually, fleet, free_port, is_gone
from tests.isolation import small_disk


def refusal(*arguments, **settings):
    result = subprocess.run(
        [THRESHOLDQ, *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stderr


def test_it_prints_where_the_docs_are_and_listens_only_on_loopback(service):
    assert f"{service.url}/docs" in service.log
    sockets = [c for process in service.descendants() for c in process.net_connections("inet")]
    listening = {tuple(c.laddr) for c in sockets if c.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", service.port)}
    assert (service.data_dir / "store").stat().st_mode & 0o777 == 0o700


def test_ctrl_c_in_mid_job_leaves_no_process_and_loses_nothing(launch, tmp_path):
    service = launch(data_dir=tmp_path / ("a path too long for a socket " * 4))
    job_id, _ = service.start_long_job()
    processes = service.descendants()
    assert service.stop() == 0
    assert all(map(is_gone, processes))
    assert "Traceback" not in service.log

    for package in ("app", "models", "solver"):
        (service.folder / f"{package}.py").write_text("raise SystemExit('the wrong module')")
    service.start()
    assert service.outcome(job_id)["status"] == "succeeded"


def test_a_port_in_use(service, tmp_path):
    message = refusal("serve", "--port", service.port, data_dir=tmp_path)
    assert f"Port {service.port} is already in use" in message


def test_a_port_is_taken_before_anything_is_loaded(tmp_path):
    port = free_port()
    command = [THRESHOLDQ, "serve", "--port", str(port)]
    variables = environment(data_dir=tmp_path / "first")
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE) as first:
        try:
            assert b"Loading" in first.stderr.readline()
            psutil.Process(first.pid).suspend()
            message = refusal("serve", "--port", port, data_dir=tmp_path / "second")
        finally:
            first.kill()
    assert f"Port {port} is already in use" in message


def fill(disk):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        for _ in range(1000):
            filler.write(bytes(2**16))


@pytest.mark.slow
def test_a_full_disk_is_named_and_waited_out(launch, tmp_path):
    with small_disk(tmp_path) as disk:
        service = launch(data_dir=disk)
        job = service.solve(fleet())
        fill(disk)
        eventually(lambda: service.post("/solve", json=fleet()).status_code == 503)
        eventually(lambda: f"The disk that holds the data folder {disk} is full" in service.log)
        assert "recover from AOF write error" in service.log
        assert service.get("/health/ready").json()["status"] == "degraded"
        assert service.post("/heuristic", json=fleet()).status_code == 200
        assert "Restarting the embedded server" not in service.log

        (disk / "filler").unlink()
        service.wait_until_ready()
        assert service.job(job["id"])["result"] == job["result"]
        service.solve(fleet())
        assert service.log.count("is full: No space left") == 1

        assert service.stop() == 0
        fill(disk)
        assert f"{disk} is full" in refusal("serve", "--port", 0, data_dir=disk)


def test_damaged_data_is_explained(tmp_path):
    (tmp_path / "store" / "appendonlydir").mkdir(parents=True)
    (tmp_path / "store" / "appendonlydir" / "appendonly.aof.manifest").write_text("nonsense\n")
    message = refusal("serve", "--port", 0, data_dir=tmp_path)
    assert "Invalid AOF manifest file format" in message
    assert f"could not start in {tmp_path}" in message


def test_the_embedded_server_outlives_a_sigterm_that_is_not_from_the_supervisor(service):
    server = service.child("valkey")
    server.terminate()
    with pytest.raises(psutil.TimeoutExpired):
        server.wait(0.5)
    service.solve(fleet())


def test_a_data_folder_in_use(service):
    message = refusal("serve", "--port", free_port(), data_dir=service.data_dir)
    assert f"{service.data_dir} is in use" in message
    service.solve(fleet())


@pytest.mark.parametrize(
    ("arguments", "settings", "expected"),
    [
        (["worker"], {}, "Set THRESHOLDQ_REDIS_URL"),
        (["serve", "--port", 99999], {}, "Cannot listen"),
        (["serve", "--port", 0], {"data_dir": __file__}, "Cannot use the data folder"),
        (["serve"], {"job_timeout": "soon"}, "THRESHOLDQ_JOB_TIMEOUT"),
        (["serve"], {"api_key": "hunter2 x"}, "THRESHOLDQ_API_KEY"),
        (["api"], {"redis_url": "redis://localhost?hunter2=1"}, "THRESHOLDQ_REDIS_URL"),
        (["api"], {"redis_url": "rediss://:hunter2@localhost?ssl_validate_ocsp=true"}, "OCSP"),
        (["api"], {"redis_url": "rediss://localhost?ssl_ca_certs=/hunter2"}, "files that they"),
        (["api"], {"redis_url": "rediss://localhost?ssl_min_version=5"}, "ssl_ options"),
        (["serve"], {"root_path": "https://hunter2/a"}, "THRESHOLDQ_ROOT_PATH"),
        (["api"], {"redis_url": "redis://:x@localhost:hunter2"}, "THRESHOLDQ_REDIS_URL"),
    ],
)
def test_bad_settings_are_named_and_secrets_are_not_shown(arguments, settings, expected):
    message = refusal(*arguments, **settings)
    assert expected in message
    assert "hunter2" not in message
