"""The stored form of a job. docs/architecture.md describes the format, and how to change it."""

import logging
import zlib
from typing import Any, Self

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json

from app.jobs import first_format
from app.jobs.keys import FORMAT
from app.jobs.run import Run
from app.json_logging import fields
from app.schemas.jobs import Job
from app.tasks.table import TASKS
from app.tasks.task import Task

_UNKNOWN_FIELD = {"extra_forbidden", "unexpected_keyword_argument"}

_log = logging.getLogger(__name__)


class NewerRecordError(Exception):
    """A later version wrote this record, so only such a version may read or change it."""


class Record(BaseModel, extra="forbid"):
    """Everything known about a job. It keeps the format in which it was first stored."""

    format: int
    kind: str
    parameters: dict[str, Any]  # the task's fields, apart from its payload
    job: Job
    run: Run
    attempts: int = 0
    request_id: str  # of the request that queued it, for the logs

    @classmethod
    def new(cls, task: Task, run: Run, request_id: str) -> Self:
        """A queued job, in the oldest format that can hold it."""
        return cls(
            format=1 if first_format.can_hold(task) else FORMAT,
            kind=task.kind,
            parameters=from_json(task.model_dump_json()),
            job=Job(id=run.job_id, status="queued", progress=None, result=None, error=None),
            run=run,
            request_id=request_id,
        )

    @property
    def task(self) -> Task:
        """The task, without its payload."""
        return TASKS[self.kind].model_validate_json(to_json(self.parameters))

    @property
    def reusable(self) -> bool:
        """Whether posting the task again should leave this job be."""
        return self.job.status not in {"failed", "cancelled"}

    def encode(self) -> bytes:
        """A checksum, a space, and the record as JSON."""
        content = self.model_dump()
        text = to_json(first_format.write(content) if self.format == 1 else content)
        return _checksum(text) + text

    @classmethod
    def decode(cls, job_id: str, stored: bytes | None) -> Self | None:
        """A corrupt entry counts as none, so the job is computed again when next posted.

        Raises `NewerRecordError` for one that is intact but says more than we understand.
        """
        if stored is None:
            return None
        text = stored[9:]
        record = cls._parse(text) if stored[:9] == _checksum(text) else None
        if record and record.job.id == job_id:
            return record
        _log.warning("Ignoring a corrupt record", extra=fields(job_id=job_id))
        return None

    @classmethod
    def _parse(cls, text: bytes) -> Self | None:
        try:
            content = from_json(text)
            if content["format"] > FORMAT:
                raise NewerRecordError
            record = cls(**(first_format.read(content) if content["format"] == 1 else content))
            if record.kind not in TASKS:
                raise NewerRecordError
            if record.job.pending:
                _ = record.task
        except ValidationError as error:
            if any(fault["type"] in _UNKNOWN_FIELD for fault in error.errors()):
                raise NewerRecordError from None
            return None
        except (ValueError, TypeError, KeyError):
            return None
        return record


def _checksum(text: bytes) -> bytes:
    return b"%08x " % zlib.crc32(text)
