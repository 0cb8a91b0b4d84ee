"""What the commands that answer one question and exit have in common."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TypeVar

from app.errors import StartupError
from app.files.flags import Flag
from app.schemas.fields import Body
from app.schemas.validation import parse

_QUIET_SECONDS = 2  # Work that is over by then shows no progress.

_Request = TypeVar("_Request", bound=Body)


def read_input(file: str, limit: int) -> bytes:
    try:
        with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as source:
            content = source.read(limit + 1)
    except OSError as error:
        raise StartupError(f"Cannot read {file}: {error.strerror}.") from None
    if len(content) > limit:
        raise StartupError(f"The input is larger than {limit >> 20} MiB, which is the limit.")
    return content


def read_request(file: str, model: type[_Request]) -> _Request:
    """Raises `ProblemError`, as a route would."""
    return parse(read_input(file, model.max_bytes), model)


def given_flags(arguments: argparse.Namespace, flags: Mapping[str, Flag]) -> list[tuple[str, str]]:
    return [(name, text) for name in flags for text in vars(arguments)[name]]


def check_report_name(option: str, report: Path | None, **others: str | Path | None) -> None:
    """A report must not replace a file that it is made from, or another report."""
    for role, file in others.items():
        if report and file and report.resolve() == Path(file).resolve():
            raise StartupError(f"{option} names the {role} itself. Give the report another name.")


def file_name(file: str | None) -> str | None:
    """As a report gives it: without its folder, which may be private."""
    return Path(file).name if file and file != "-" else None


def write_report(report: Path, content: bytes) -> None:
    try:
        report.write_bytes(content)
    except OSError as error:
        raise StartupError(f"Cannot write {report}: {error.strerror}.") from None


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """On standard error: one line that keeps changing on a terminal, and else a line per stage."""
    is_live, quiet_until, shown = sys.stderr.isatty(), time.monotonic() + _QUIET_SECONDS, set()

    def show(stage: str, done: float) -> None:
        if is_live:
            print(f"\r\x1b[K{done:4.0%}  {stage}", end="", file=sys.stderr, flush=True)
        elif stage not in shown and time.monotonic() > quiet_until:
            print(f"{done:4.0%}  {stage}", file=sys.stderr)
            shown.add(stage)

    try:
        yield show
    finally:
        if is_live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
