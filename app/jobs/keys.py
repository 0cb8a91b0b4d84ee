"""Every name that we use in Redis. docs/architecture.md describes the stored format."""

from typing import Literal, get_args

# Each format has its own queues and its own set of runs, so a worker never meets a later one's.
FORMAT = 4
FORMATS = range(1, FORMAT + 1)
LEASED_FORMATS = 1, 2  # Their releases go by `lease` and `presence`, not by RQ's heartbeats.

# Each lane has its own queues and workers, so that small jobs never wait behind large ones.
Lane = Literal["small", "large"]
LANES: tuple[Lane, ...] = get_args(Lane)

FINISHED = "thresholdq:finished"  # channel: the id of each job as it reaches a final status
STATISTICS = "thresholdq:statistics"  # hash: counters for /metrics
SAMPLES = "thresholdq:job:sample", "rq:job:sample"  # never written: they try out our permissions


def record(job_id: str) -> str:
    """String: a `Record`. It expires only once the job is final."""
    return f"thresholdq:job:{job_id}"


def table(job_id: str) -> str:
    """Hash: a result's bulky by-product, such as a control table. It expires with the record."""
    return f"thresholdq:policy:{job_id}"


def payload(job_id: str) -> str:
    """List: the pieces of a pending job's large input."""
    return f"thresholdq:payload:{job_id}"


def upload(run_name: str) -> str:
    """List: a payload on its way in. It expires, in case its sender dies."""
    return f"thresholdq:upload:{run_name}"


def lease(run_name: str) -> str:
    """String: exists while a live worker holds this run."""
    return f"thresholdq:lease:{run_name}"


def runs(version: int) -> str:
    """Set: the current run of every pending job of this format."""
    return f"thresholdq:runs{_suffix(version)}"


def queue(version: int, lane: Lane) -> str:
    """The name of an RQ queue."""
    return f"thresholdq-{lane}{_suffix(version)}"


def presence(version: int, lane: Lane) -> str:
    """String: exists while a live worker serves this queue."""
    return f"thresholdq:worker{_suffix(version)}:{lane}:"


def _suffix(version: int) -> str:
    return "" if version == 1 else f"-{version}"
