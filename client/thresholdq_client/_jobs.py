"""Following a background job to its end."""

import math
import time
from typing import Any
from urllib.parse import quote

from thresholdq_client._errors import JobFailedError, JobTimeoutError
from thresholdq_client._exchange import Call, Exchange, document, send
from thresholdq_client.answers import Job, Kind

_POLL_SECONDS = 25.0  # Less than the time after which proxies usually drop a silent request.
_SHORTEST_POLL_SECONDS = 0.5


def path(kind: Kind, job_id: str) -> str:
    return f"/{kind}/{quote(job_id, safe='')}"


def fetch(
    kind: Kind, call: Call, retry_for: float, *, through_outage: bool = False
) -> Exchange[Job]:
    """Make a call whose reply is a job."""
    job: Job = document((yield from send(call, retry_for, through_outage=through_outage)))
    job["kind"] = kind
    return job


def run(kind: Kind, post: Call, timeout: float | None, retry_for: float) -> Exchange[Any]:
    """Post a job and return its result. A quick one takes a single request."""
    deadline = _deadline(timeout)
    post = post._replace(wait=_next_wait(deadline))
    job = yield from fetch(kind, post, min(retry_for, _left(deadline)))
    return (yield from result(job, _left(deadline), retry_for))


def result(job: Job, timeout: float | None, retry_for: float) -> Exchange[Any]:
    """Wait for a job, and return its result."""
    deadline = _deadline(timeout)
    while _is_pending(job):
        asked = time.monotonic()
        call = Call("GET", path(job["kind"], job["id"]), wait=_next_wait(deadline))
        pauses = min(retry_for, _left(deadline))
        job = carry_over(job, (yield from fetch(job["kind"], call, pauses, through_outage=True)))
        if _is_pending(job):
            if not _left(deadline):
                raise JobTimeoutError(f"Job {job['id']} is still {job['status']}.", job)
            # A busy service answers at once instead of holding the reply.
            yield min(_left(asked + _SHORTEST_POLL_SECONDS), _left(deadline))
    if job["status"] != "succeeded":
        reason = job["error"]["detail"] if job["error"] else "Post it again to start it afresh."
        ending = "was cancelled" if job["status"] == "cancelled" else job["status"]
        raise JobFailedError(f"Job {job['id']} {ending}. {reason}", job)
    return job["result"]


def carry_over(earlier: Job, job: Job) -> Job:
    """Callers share a job, so only the reply to a POST has this one's names and warnings."""
    if names := earlier.get("names"):
        job["names"] = names
        if job["result"]:
            job["result"]["names"] = names
    if warnings := earlier.get("warnings"):
        job["warnings"], job["warning_codes"] = warnings, earlier.get("warning_codes", [])
        if result := job["result"]:
            result["warnings"] = warnings + result["warnings"]
            result["warning_codes"] = job["warning_codes"] + result.get("warning_codes", [])
    return job


def _is_pending(job: Job) -> bool:
    return job["status"] in {"queued", "running"}


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0)


def _next_wait(deadline: float) -> float:
    return min(_left(deadline), _POLL_SECONDS)
