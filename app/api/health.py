"""Checking Redis and the workers for the readiness probe."""

import asyncio

from app.api import threads
from app.jobs.client import JobClient
from app.jobs.keys import Lane
from app.jobs.trouble import Trouble

_PATIENCE_SECONDS = 0.1  # Many times what a check takes, unless it is starved.

_Health = tuple[dict[Lane, bool], Trouble | None]


class HealthCheck:
    """Probes that come together share one check.

    A check needs the interpreter lock dozens of times, and long work in threads holds it for long
    stretches. A probe then gets the previous answer, and the check goes on for the next probe.
    """

    def __init__(self, jobs: JobClient) -> None:
        self._jobs = jobs
        self._check: asyncio.Task[_Health] | None = None
        self._previous: _Health | None = None

    async def read(self) -> _Health:
        """Whether each lane has a worker, and what would keep Redis from taking a job."""
        if self._check is None or self._check.done():
            self._check = asyncio.create_task(self._refresh())
        check = self._check
        while True:
            await asyncio.wait([check], timeout=_PATIENCE_SECONDS)
            if check.done():
                return check.result()
            if self._previous and threads.Pool.all_backlogs:
                return self._previous

    async def _refresh(self) -> _Health:
        self._previous = await self._jobs.health()
        return self._previous
