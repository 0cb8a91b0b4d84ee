"""What RQ carries from the API to a worker."""

import secrets
from typing import NamedTuple, Self, cast

from app.jobs.keys import Lane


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
