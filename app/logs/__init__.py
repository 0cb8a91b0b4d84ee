"""Reads a job log, as it was really saved, into clean arrays. docs/logs.md is the manual."""

from app.logs.errors import MAX_LOG_BYTES, LogError
from app.logs.log import Log, Skipped
from app.logs.options import ReadOptions, Role

__all__ = ["MAX_LOG_BYTES", "Log", "LogError", "ReadOptions", "Role", "Skipped", "read_log"]


def read_log(content: bytes, options: ReadOptions | None = None) -> Log:
    """Read the bytes of a log in any supported format, or raise `LogError`."""
    # Imported here, so that only a process that reads a log pays for PyArrow.
    from app.logs.reader import read  # noqa: PLC0415

    return read(content, options or ReadOptions())
