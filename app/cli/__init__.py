"""The `thresholdq` command. `arguments.py` describes it, and names the module that runs each part.

That module is imported only when it is needed, so that `--help` and `serve` load no solver.
"""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from importlib import import_module

from app.cli.arguments import parser
from app.errors import StartupError
from app.present.terminal import printable
from app.schemas.problem import ProblemError


def main() -> None:
    arguments = parser().parse_args()
    try:
        if arguments.module != "service":
            _begin_one_shot()
        import_module(f"app.cli.{arguments.module}").run(arguments)
        sys.stdout.flush()
    except (StartupError, ProblemError) as error:
        sys.exit(f"thresholdq: {printable(str(error))}")
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os._exit(0)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _begin_one_shot() -> None:
    """Before the solver is imported."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack a letter of some name.
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", level=logging.INFO)  # A first run says it compiles.
    gc.set_threshold(1_000_000)  # Imports make many objects and no garbage.
    atexit.register(gc.freeze)  # Nor is it worth searching them on the way out.
