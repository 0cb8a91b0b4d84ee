"""Every name that we use in Redis, apart from RQ's own."""

from typing import Literal, get_args

# Each lane has its own queue and workers, so that small jobs never wait behind large ones.
Lane = Literal["small", "large"]
LANES: tuple[Lane, ...] = get_args(Lane)

RUNS = "thresholdq:runs"  # set: the current run of every pending job
FINISHED = "thresholdq:finished"  # channel: the id of each job as it reaches a final status
STATISTICS = "thresholdq:statistics"  # hash: counters for /metrics


def record(job_id: str) -> str:
    """String: a `Record`. It expires only once the job is final."""
    return f"thresholdq:job:{job_id}"


def control_table(job_id: str) -> str:
    """Hash: the blocks of a solve's control table. It expires with the record."""
    return f"thresholdq:policy:{job_id}"


def lease(run_name: str) -> str:
    """String: exists while a live worker holds this run."""
    return f"thresholdq:lease:{run_name}"


def presence(lane: Lane, host: str = "") -> str:
    """String: exists while a live worker serves this queue, on one host or on any."""
    return f"thresholdq:worker:{lane}:{host}"
