"""Logs as one JSON object per line, on standard error."""

import logging
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from pydantic_core import to_json


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        values = dict(getattr(record, "fields", {}))
        if record.exc_info:
            values["exception"] = self.formatException(record.exc_info)
        return _line(record.levelname, record.name, record.getMessage(), values)


def configure_logging(level: str) -> None:
    """Send every library's logs through the one formatter."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    for talkative in ("rq", "uvicorn", "numba"):
        logging.getLogger(talkative).setLevel(logging.WARNING)


def fields(**values: object) -> dict[str, object]:
    """Structured fields, for a log call's `extra`."""
    return {"fields": values}


def quick_info(logger: logging.Logger, entries: Iterable[tuple[str, dict[str, object]]]) -> None:
    """Write what `logger.info` would for each message and its fields, without the overhead."""
    if logger.isEnabledFor(logging.INFO):
        lines = [_line("INFO", logger.name, message, values) + "\n" for message, values in entries]
        with suppress(OSError):
            sys.stderr.write("".join(lines))


def _line(level: str, logger: str, message: str, values: dict[str, object]) -> str:
    entry = {"time": datetime.now(UTC), "level": level, "logger": logger, "message": message}
    return to_json(entry | values, ensure_ascii=True).decode()
