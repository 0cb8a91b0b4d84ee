"""Every name that we use in Redis. docs/architecture.md describes the stored format."""

from typing import Literal, get_args

FORMAT = 5

# Each lane has its own queue and workers, so that small jobs never wait behind large ones.
Lane = Literal["small", "large"]
LANES: tuple[Lane, ...] = get_args(Lane)

RUNS = "thresholdq:runs"  # set: the current run of every pending job
UPLOADERS = "thresholdq:uploaders"  # set: the runs whose payloads may be on Redis's disk
REWRITTEN = "thresholdq:rewritten"  # string: exists for a while after a rewrite of that disk's file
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


def queue(lane: Lane) -> str:
    return f"thresholdq-{lane}"
