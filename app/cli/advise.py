"""The command that turns a job log into a decision, with no server and no Redis."""

from argparse import Namespace

from app.advice.advise import advise
from app.advice.flags import FLAGS
from app.advice.options import parse_options
from app.cli import one_shot
from app.errors import StartupError
from app.files import MAX_LOG_BYTES, LogError
from app.present.advice.outline import outline
from app.present.blocks import with_source
from app.present.html import as_html
from app.present.terminal import as_json, printable
from app.present.text import as_text
from solver import InvalidInputError


def run(arguments: Namespace) -> None:
    try:
        options = parse_options(one_shot.given_flags(arguments, FLAGS))
    except InvalidInputError as error:
        raise StartupError(f"--{error.field}: {error}") from None
    one_shot.check_report_name("--html", arguments.html, log=arguments.log)
    name = None if arguments.log == "-" else printable(arguments.log)
    try:
        with one_shot.progress() as show:
            advice = advise(one_shot.read_input(arguments.log, MAX_LOG_BYTES), options, show, name)
    except LogError as error:
        raise StartupError(str(error)) from None
    if arguments.html:  # First, since `head` may cut the rest short.
        report = with_source(outline(advice), one_shot.file_name(arguments.log))
        one_shot.write_report(arguments.html, as_html(report).encode())
    print(as_json(advice) if arguments.json else as_text(outline(advice)))
