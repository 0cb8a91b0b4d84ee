import json
import subprocess

import pytest

from tests.harness import THRESHOLDQ, WAIT, environment, fleet
from tests.reference import PAPER_REQUEST

NAMED = PAPER_REQUEST | {
    "servers": [
        server | {"name": name}
        for server, name in zip(
            PAPER_REQUEST["servers"], ["Zoë", "李", "a\x1b[2Jb", "d", "e"], strict=True
        )
    ]
}
RULE = {"thresholds": [1, 3, 8, 14, 15]}


def run(command, request, *options):
    return subprocess.run(
        [THRESHOLDQ, command, *(options or ["-"])],
        input=json.dumps(request),
        # Nothing listens there, and nothing should need to.
        env=environment(redis_url="unix:///nonexistent"),
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize(
    ("command", "more"),
    [
        ("optimize", {}),
        ("heuristic", {}),
        ("predict", {}),
        ("solve", {}),
        ("evaluate", RULE),
        ("simulate", RULE | {"traffic": {"jobs": 10_000}}),
    ],
)
def test_a_command_answers_as_its_route_does(service, command, more):
    reply = service.post(f"/{command}", json=NAMED | more, headers=WAIT).json()
    printed = json.loads(run(command, NAMED | more, "-", "--json").stdout)
    assert printed | {"seconds": 0} == reply.get("result", reply) | {"seconds": 0}

    table = run(command, NAMED | more).stdout
    assert all(name in table for name in ("Zoë", "李", r"a\x1b[2Jb"))
    assert "\x1b" not in table


@pytest.mark.parametrize(
    ("command", "request_", "options", "message"),
    [
        ("optimize", PAPER_REQUEST | {"arrival_rate": 99}, [], "arrival_rate: The queue is"),
        ("optimize", PAPER_REQUEST | {"\x1b[2J": 1}, [], r"\x1b[2J: There is no such field"),
        ("plan", PAPER_REQUEST | {"period": 3}, [], "thresholdq: period: There is no such field"),
        ("solve", fleet(40), [], "/optimize"),
        ("heuristic", None, ["missing.json"], "Cannot read missing.json"),
    ],
)
def test_a_refusal_is_one_line_and_a_failing_exit(command, request_, options, message):
    result = run(command, request_, *options)
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    assert message in line


def test_a_reader_that_stops_early_causes_no_traceback():
    many = {"name": "van", "service_rate": 1, "count": 10_000}
    result = subprocess.run(
        f"'{THRESHOLDQ}' heuristic - --json | head -c 1",
        input=json.dumps({"arrival_rate": 1, "servers": [many]}),
        shell=True,
        capture_output=True,
        text=True,
        check=True,
    )
    assert (result.stdout, result.stderr) == ("{", "")


def test_any_name_is_safe_in_any_locale():
    name = "Zo\u00eb\u009b\u202e\x7f"
    request = {"arrival_rate": 1, "servers": [{"name": name, "service_rate": 2}]}
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    table, printed = (
        subprocess.check_output(
            [THRESHOLDQ, "optimize", "-", *flags],
            input=json.dumps(request).encode(),
            env=environment() | ascii_only,
        )
        for flags in ([], ["--json"])
    )
    assert rb"Zo\xeb\x9b\u202e\x7f" in table
    assert json.loads(printed)["names"] == [name]
    assert printed.decode("ascii").strip().isprintable()


def test_a_wait_too_small_to_matter_is_printed_as_none():
    request = {"arrival_rate": 1, "servers": [{"service_rate": 1, "count": 90}]}
    (row,) = (line for line in run("optimize", request).stdout.splitlines() if "Mean wait" in line)
    assert set(row.split()[2:]) == {"0"}
