"""The stored form of a job. docs/architecture.md describes the format, and how to change it."""

import logging
import zlib
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError
from pydantic_core import from_json, to_json

from app.jobs.keys import FORMAT
from app.jobs.result import Result, around, take_out
from app.jobs.run import Run
from app.json_logging import fields
from app.schemas.jobs import Job
from app.tasks.table import TASKS
from app.tasks.task import Task

_UNKNOWN_FIELD = {"extra_forbidden", "unexpected_keyword_argument"}
# Releases correct these kinds of result, so a POST does not take an earlier format's word for one.
_CORRECTED = {"plan", "advise"}
_FORMAT_1_PARAMETERS = "arrival_rate", "service_rates", "holding_cost", "operating_costs"

_log = logging.getLogger(__name__)


class NewerRecordError(Exception):
    """A later version wrote this record, so only such a version may read or change it."""


class Record(BaseModel, extra="forbid"):
    format: int  # of the release that last wrote it
    kind: str
    parameters: dict[str, Any]  # the task's fields, apart from its payload
    job: Job  # without its result
    result: Result | None = Field(None, exclude=True)
    run: Run
    attempts: int = 0
    request_id: str  # of the request that queued it, for the logs

    @classmethod
    def new(cls, task: Task, run: Run, request_id: str) -> Self:
        """A queued job."""
        return cls(
            format=FORMAT,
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
        if self.job.status == "succeeded":
            return self.format == FORMAT or self.kind not in _CORRECTED
        return self.job.pending

    def slimmed(self) -> Self:
        """Drop the parameters, which a waiting request has no use for. They may take a megabyte."""
        self.parameters.clear()
        return self

    def encode(self) -> bytes:
        """A checksum, a space, and the record as JSON, in the current format."""
        self.format = FORMAT
        text = to_json(self.model_dump())
        if self.result:
            assert self.result.rest is None, "A job that has ended is never written again."
            before, after = around(self.job.id, text)
            text = b"".join((before, self.result.head, after))
        return _checksum(text) + text

    @classmethod
    def decode(cls, job_id: str, stored: bytes | None) -> Self | None:
        """A corrupt entry counts as none, so the job is computed again when next posted.

        Raises `NewerRecordError` for one that is intact but says more than we understand.
        """
        if stored is None:
            return None
        checksum = _checksum(memoryview(stored)[9:])
        record = cls._parse(job_id, checksum, stored) if stored.startswith(checksum) else None
        if record and record.job.id == job_id:
            return record
        _log.warning("Ignoring a corrupt record", extra=fields(job_id=job_id))
        return None

    @classmethod
    def _parse(cls, job_id: str, checksum: bytes, stored: bytes) -> Self | None:
        text, result = take_out(job_id, checksum, stored)
        try:
            content = from_json(text)
            if content["format"] > FORMAT:
                raise NewerRecordError
            record = cls(**(_from_format_1(content) if content["format"] == 1 else content))
            if record.job.result is not None:  # Its JSON is not laid out as we write it.
                result, record.job.result = Result(to_json(record.job.result)), None
            record.result = result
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


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It knew two kinds of job, and told them apart by whether there was a rule."""
    rule = stored.pop("rule")
    parameters = dict(zip(_FORMAT_1_PARAMETERS, stored["parameters"], strict=True)) | (rule or {})
    return stored | {"kind": "evaluate" if rule else "solve", "parameters": parameters}


def _checksum(text: bytes | memoryview) -> bytes:
    return b"%08x " % zlib.crc32(text)
