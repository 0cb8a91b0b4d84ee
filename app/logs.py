"""Logs as one JSON object per line, on standard error."""

import logging
from datetime import UTC, datetime

from pydantic_core import to_json


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return to_json(entry, ensure_ascii=True).decode()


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
