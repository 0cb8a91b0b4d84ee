"""The command that turns a job log into a decision, with no server and no Redis.

It imports what it needs when it runs, so that `--help` and `serve` load no solver.
"""
# ruff: noqa: PLC0415

import argparse
from pathlib import Path

from app.advice.flags import FLAGS
from app.cli import one_shot
from app.errors import StartupError

_PURPOSE = "say from a job log whether thresholds would help, and give the rules"


def add_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add `advise`."""
    command = commands.add_parser("advise", help=_PURPOSE, description=_PURPOSE)
    command.add_argument(
        "log",
        metavar="LOG",
        help="a table of jobs or a known system's log, or - for standard input",
    )
    command.add_argument("--json", action="store_true", help="print what the route gives")
    command.add_argument("--html", metavar="FILE", type=Path, help="also write a report with plots")
    one_shot.add_flags(command, FLAGS)
    command.set_defaults(run=_advise)


def _advise(arguments: argparse.Namespace) -> None:
    one_shot.begin()
    from app.advice.advise import advise
    from app.advice.options import parse_options
    from app.files import MAX_LOG_BYTES, LogError
    from app.present.advice.outline import outline
    from app.present.blocks import with_source
    from app.present.html import as_html
    from app.present.terminal import as_json, printable
    from app.present.text import as_text
    from solver import InvalidInputError

    try:
        options = parse_options(one_shot.given_flags(arguments, FLAGS))
    except InvalidInputError as error:
        raise StartupError(f"--{error.field}: {error}") from None
    one_shot.check_report_name("--html", arguments.html, log=arguments.log)
    progress = one_shot.Progress()
    try:
        content = one_shot.read_input(arguments.log, MAX_LOG_BYTES)
        name = None if arguments.log == "-" else printable(arguments.log)
        advice = advise(content, options, progress.show, name)
    except LogError as error:
        raise StartupError(str(error)) from None
    finally:
        progress.clear()
    print(as_json(advice) if arguments.json else as_text(outline(advice)))
    if arguments.html:
        report = with_source(outline(advice), one_shot.file_name(arguments.log))
        one_shot.write_report(arguments.html, as_html(report).encode())
