"""What the commands that answer one question and exit have in common."""

import atexit
import gc
import io
import logging
import sys
from contextlib import nullcontext
from pathlib import Path

from app.errors import StartupError


def begin() -> None:
    """Call this before importing the solver."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack a letter of some name.
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", level=logging.INFO)  # A first run says it compiles.
    gc.set_threshold(1_000_000)  # Imports make many objects and no garbage.
    atexit.register(gc.freeze)  # Nor is it worth searching them on the way out.


def read_input(file: str, limit: int) -> bytes:
    """The bytes of a file, or of standard input for `-`."""
    try:
        with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as source:
            content = source.read(limit + 1)
    except OSError as error:
        raise StartupError(f"Cannot read {file}: {error.strerror}.") from None
    if len(content) > limit:
        raise StartupError(f"The input is larger than {limit >> 20} MiB, which is the limit.")
    return content
