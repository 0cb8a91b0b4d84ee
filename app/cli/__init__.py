"""The `thresholdq` command. Each module adds its subcommands, and says what `run`s them."""

import argparse
import os
import signal
import sys
from importlib.metadata import version

from app.cli import advise, plan, questions, service
from app.errors import StartupError
from app.present.terminal import printable
from app.settings import PREFIX, Settings


def main() -> None:
    """Run the command that the arguments name."""
    arguments = _parser().parse_args()
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except StartupError as error:
        sys.exit(f"thresholdq: {printable(str(error))}")
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os._exit(0)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="thresholdq",
        description="Queue-length thresholds for servers that differ in speed and cost.",
        epilog="Settings are environment variables: "
        + ", ".join(PREFIX + name.upper() for name in Settings.model_fields),
    )
    parser.add_argument("--version", action="version", version=version("thresholdq"))
    commands = parser.add_subparsers(dest="command", required=True)
    service.add_commands(commands)
    questions.add_commands(commands)
    plan.add_commands(commands)
    advise.add_commands(commands)
    return parser
