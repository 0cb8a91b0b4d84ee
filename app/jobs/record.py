"""The stored form of a job. docs/architecture.md describes the format, and how to change it."""

import hashlib
import logging
import secrets
import struct
import zlib
from typing import Literal, NamedTuple, Self, cast

from pydantic import BaseModel, ValidationError

from app.jobs.keys import Lane
from app.logs import fields
from app.schemas.jobs import Job
from solver import QueueSystem, ThresholdRule

FORMAT: Literal[1] = 1

Kind = Literal["solve", "evaluate"]

_log = logging.getLogger(__name__)


class Task(NamedTuple):
    """What is asked: the optimal policy or, given a rule, that rule's figures."""

    system: QueueSystem
    rule: ThresholdRule | None = None

    def job_id(self) -> str:
        """A hash of the parameter vector and the format version."""
        system = self.system
        vector = [FORMAT, len(system.service_rates), system.arrival_rate, system.holding_cost]
        vector += system.service_rates + system.operating_costs
        if self.rule:
            vector += self.rule.thresholds + self.rule.priority
        return hashlib.sha256(struct.pack(f"<{len(vector)}d", *vector)).hexdigest()[:32]


class Run(NamedTuple):
    """One trip of a job through a queue. Only the record's current run may change the record."""

    lane: Lane
    job_id: str
    nonce: str

    @classmethod
    def new(cls, lane: Lane, job_id: str) -> Self:
        """A run unlike any before it."""
        return cls(lane, job_id, secrets.token_hex(6))

    @classmethod
    def parse(cls, name: str) -> Self:
        """The inverse of `name`. A name that we did not write gives a run of no job."""
        lane, _, rest = name.partition("-")
        job_id, _, nonce = rest.partition("-")
        return cls(cast(Lane, lane), job_id, nonce)

    @property
    def name(self) -> str:
        """Its id in RQ."""
        return "-".join(self)


class Record(BaseModel):
    """Everything known about a job."""

    format: Literal[1] = FORMAT
    job: Job
    parameters: tuple[float, list[float], float, list[float]]  # QueueSystem's arguments
    rule: ThresholdRule | None
    run: Run
    attempts: int = 0
    request_id: str  # of the request that queued it, for the logs

    @property
    def task(self) -> Task:
        """The task, checked anew."""
        return Task(QueueSystem(*self.parameters), self.rule)

    @property
    def kind(self) -> Kind:
        """The route that the job belongs to."""
        return "solve" if self.rule is None else "evaluate"

    @property
    def reusable(self) -> bool:
        """Whether posting the task again should leave this job be."""
        return self.job.status not in {"failed", "cancelled"}

    def encode(self) -> bytes:
        """A checksum, a space, and the record as JSON."""
        payload = self.model_dump_json().encode()
        return _checksum(payload) + payload

    @classmethod
    def decode(cls, job_id: str, stored: bytes | None) -> Self | None:
        """A corrupt entry counts as none, so the job is computed again when next posted."""
        if stored is None:
            return None
        try:
            if stored[:9] == _checksum(stored[9:]):
                record = cls.model_validate_json(stored[9:])
                if record.job.id == job_id:
                    return record
        except ValidationError:
            pass
        _log.warning("Ignoring a corrupt record", extra=fields(job_id=job_id))
        return None


def _checksum(payload: bytes) -> bytes:
    return b"%08x " % zlib.crc32(payload)
