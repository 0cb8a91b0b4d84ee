"""Every command and its arguments."""

from argparse import ArgumentParser
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from app.advice.flags import FLAGS
from app.files.flags import PLANNING_FLAGS, Flag
from app.settings import PREFIX, Settings

# Their purposes, by the module that runs them.
_COMMANDS = {
    "service": {
        "serve": "run the API and the workers, and an embedded Redis unless one is configured",
        "api": "run the API alone",
        "worker": "run one worker for small jobs and one for large",
    },
    "questions": {
        "optimize": "find the best rule for any fleet",
        "heuristic": "estimate the thresholds by formula",
        "predict": "estimate the thresholds by neural network",
        "solve": "find the optimal policy by policy iteration",
        "evaluate": "work out the exact cost and waits of a rule",
        "simulate": "try a rule on generated traffic or on a trace",
    },
    "plan": {"plan": "find how many servers of each kind to have, and when to overflow to each"},
    "advise": {"advise": "say from a job log whether thresholds would help, and give the rules"},
}
_JSON = "print what the route gives"


def parser() -> ArgumentParser:
    """What it parses has the `command` and its `module`."""
    settings = ", ".join(PREFIX + name.upper() for name in Settings.model_fields)
    whole = ArgumentParser(
        prog="thresholdq",
        description="Queue-length thresholds for servers that differ in speed and cost.",
        epilog=f"Settings are environment variables: {settings}",
    )
    whole.add_argument("--version", action="version", version=version("thresholdq"))
    parts, commands = whole.add_subparsers(dest="command", required=True), {}
    for module, purposes in _COMMANDS.items():
        for name, purpose in purposes.items():
            commands[name] = parts.add_parser(name, help=purpose, description=purpose)
            commands[name].set_defaults(module=module)

    for name in ("serve", "api"):
        commands[name].add_argument("--host", default="127.0.0.1", help="default: %(default)s")
        commands[name].add_argument("--port", default=8000, type=int, help="default: %(default)s")
    for name in (*_COMMANDS["questions"], "plan"):
        body = f"a request body for /{name}, or - for standard input"
        commands[name].add_argument("file", metavar="FILE", help=body)
    for name in (*_COMMANDS["questions"], "advise"):
        commands[name].add_argument("--json", action="store_true", help=_JSON)
    commands["optimize"].add_argument(
        "--rule", choices=["both", "delays"], help="in place of the request's own `rule`"
    )
    log = "a table of jobs or a known system's log, or - for standard input"
    commands["advise"].add_argument("log", metavar="LOG", help=log)
    _add_for_files(commands["advise"], FLAGS)
    _add_for_plans(commands["plan"])
    return whole


def _add_for_plans(command: ArgumentParser) -> None:
    demand, output = command.add_mutually_exclusive_group(), command.add_mutually_exclusive_group()
    forecast = "CSV or XLSX, with a start and a volume in each row"
    demand.add_argument("--forecast", metavar="FILE", help=forecast)
    demand.add_argument("--log", metavar="FILE", help="a job log to replay")
    output.add_argument("--json", action="store_true", help=_JSON)
    output.add_argument("--csv", action="store_true", help="print a row for each period")
    command.add_argument("--xlsx", metavar="FILE", type=Path, help="also write a workbook")
    _add_for_files(command, PLANNING_FLAGS)


def _add_for_files(command: ArgumentParser, flags: Mapping[str, Flag]) -> None:
    """The flags' values stay text, to be checked as a route's are."""
    command.add_argument("--html", metavar="FILE", type=Path, help="also write a report with plots")
    for name, flag in flags.items():
        command.add_argument(
            f"--{name}", dest=name, metavar=flag.value, help=flag.help, action="append", default=[]
        )
