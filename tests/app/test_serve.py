import subprocess

import psutil
import pytest

from tests.harness import THRESHOLDQ, environment, fleet, free_port, is_gone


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
        (["api"], {"redis_url": "redis://:x@localhost:hunter2"}, "THRESHOLDQ_REDIS_URL"),
    ],
)
def test_bad_settings_are_named_and_secrets_are_not_shown(arguments, settings, expected):
    message = refusal(*arguments, **settings)
    assert expected in message
    assert "hunter2" not in message
