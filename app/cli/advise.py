"""The command that turns a job log into a decision, with no server and no Redis.

It imports what it needs when it runs, so that `--help` and `serve` load no solver.
"""
# ruff: noqa: PLC0415

import argparse
import sys
import time
from pathlib import Path

from app.advice.flags import FLAGS
from app.cli import one_shot
from app.errors import StartupError

_PURPOSE = "say from a job log whether thresholds would help, and give the rules"
_QUIET_SECONDS = 2  # Work that is over by then shows no progress.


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
    for name, flag in FLAGS.items():
        command.add_argument(
            f"--{name}", dest=name, metavar=flag.value, help=flag.help, action="append", default=[]
        )
    command.set_defaults(run=_advise)


def _advise(arguments: argparse.Namespace) -> None:
    one_shot.begin()
    from app.advice.advise import advise
    from app.advice.options import parse_options
    from app.logs import MAX_LOG_BYTES, LogError
    from app.present import report
    from app.present.advice_text import describe
    from app.present.commands import UNNAMED_LOG
    from app.present.terminal import as_json, printable
    from solver import InvalidInputError

    try:
        options = parse_options((name, text) for name in FLAGS for text in vars(arguments)[name])
    except InvalidInputError as error:
        raise StartupError(f"--{error.field}: {error}") from None
    page: Path | None = arguments.html
    if page and page.resolve() == Path(arguments.log).resolve():
        raise StartupError("--html names the log itself. Give the report another name.")
    progress = _Progress()
    try:
        content = one_shot.read_input(arguments.log, MAX_LOG_BYTES)
        name = UNNAMED_LOG if arguments.log == "-" else printable(arguments.log)
        advice = advise(content, options, progress.show, name)
    except LogError as error:
        raise StartupError(str(error)) from None
    finally:
        progress.clear()
    print(as_json(advice) if arguments.json else describe(advice))
    if page:
        try:
            page.write_text(report.render(advice), encoding="utf-8")
        except OSError as error:
            raise StartupError(f"Cannot write {page}: {error.strerror}.") from None


class _Progress:
    """On standard error: one line that keeps changing on a terminal, and else a line per stage."""

    def __init__(self) -> None:
        self._from = time.monotonic() + _QUIET_SECONDS
        self._live = sys.stderr.isatty()
        self._stage = ""

    def show(self, stage: str, done: float) -> None:
        if self._live:
            print(f"\r\x1b[K{done:4.0%}  {stage}", end="", file=sys.stderr, flush=True)
        elif stage != self._stage and time.monotonic() > self._from:
            print(f"{done:4.0%}  {stage}", file=sys.stderr)
            self._stage = stage

    def clear(self) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
