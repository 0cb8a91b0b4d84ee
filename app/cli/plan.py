"""The command that says how many servers to have, with no server and no Redis."""

import sys
from argparse import Namespace

from app.cli import one_shot
from app.errors import StartupError
from app.files import MAX_LOG_BYTES
from app.files.flags import PLANNING_FLAGS
from app.present.blocks import with_source
from app.present.html import as_html
from app.present.plan.outline import outline, remarks
from app.present.plan.spreadsheet import as_csv, as_xlsx
from app.present.terminal import as_json
from app.present.text import as_text
from app.schemas.plan_request import PlanRequest
from app.schemas.planned import Planned
from app.schemas.problem import ProblemError
from app.settings import load_settings
from app.tasks.plan import Plan, Upload
from app.tasks.remarks import Personal
from app.tasks.task import Context


def run(arguments: Namespace) -> None:
    inputs = {"request": arguments.file, "log": arguments.log, "forecast": arguments.forecast}
    one_shot.check_report_name("--html", arguments.html, **inputs)
    one_shot.check_report_name("--xlsx", arguments.xlsx, page=arguments.html, **inputs)
    file = arguments.forecast if arguments.log is None else arguments.log
    plan = _plan(arguments, file)
    if arguments.html or arguments.xlsx:  # First, since `head` may cut a long table short.
        report = with_source(outline(plan), one_shot.file_name(file))
        if arguments.html:
            one_shot.write_report(arguments.html, as_html(report).encode())
        if arguments.xlsx:
            one_shot.write_report(arguments.xlsx, as_xlsx(plan, report))
    if arguments.csv:
        sys.stdout.buffer.write(as_csv(plan))
        if text := as_text(remarks(plan)):
            print(text, file=sys.stderr)
    else:
        print(as_json(plan) if arguments.json else as_text(outline(plan)))


def _plan(arguments: Namespace, file: str | None) -> Planned:
    flags = one_shot.given_flags(arguments, PLANNING_FLAGS)
    if flags and file is None:
        raise StartupError(f"--{flags[0][0]} is for reading a file. Give --forecast or --log.")
    if file == arguments.file == "-":
        raise StartupError("Only one of the two files can be standard input.")
    request, upload = one_shot.read_request(arguments.file, PlanRequest), None
    if file is not None:
        content = one_shot.read_input(file, MAX_LOG_BYTES)
        upload = Upload("forecast" if arguments.log is None else "log", content, flags)
    memory = load_settings().memory_limit_mb
    try:
        with one_shot.progress() as show:
            context = Context(memory, lambda made: show("Planning", made.done or 0))
            result = Plan.from_request(request, upload).run(context).result
    except ProblemError as error:
        is_flag = any(fault.field in PLANNING_FLAGS for fault in error.problem.errors)
        raise StartupError("--" * is_flag + error.problem.detail) from None
    return Planned(**Personal.of(request, has_file=bool(upload)).added_to(dict(result)))
