"""Job counters. They live in Redis, so that any API process can report on every worker."""

import bisect
import itertools
from types import SimpleNamespace

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from redis import Redis
from redis.client import Pipeline

from app.jobs import keys
from app.jobs.engine import Queue
from app.jobs.record import Record
from app.tasks.table import TASKS

_BOUNDS = (0.001, 0.01, 0.1, 1.0, 10.0, 60.0, 600.0)  # Stored by index, so never change them.


def count(pipeline: Pipeline, record: Record, seconds: float | None) -> None:
    """Count a job that has reached a final status. `seconds` is how long a success took."""
    pipeline.hincrby(keys.STATISTICS, f"{record.kind}:{record.job.status}")
    if seconds is not None:
        pipeline.hincrby(keys.STATISTICS, f"{record.kind}:{bisect.bisect_left(_BOUNDS, seconds)}")
        pipeline.hincrbyfloat(keys.STATISTICS, f"{record.kind}:seconds", seconds)


def as_metrics(redis: Redis) -> bytes:
    """The queues' depths and the stored counters, in Prometheus's text format."""
    depth = GaugeMetricFamily("thresholdq_queue_depth", "Jobs queued.", labels=["queue"])
    for lane in keys.LANES:
        depth.add_metric([lane], Queue.of(redis, lane).count)
    stored = redis.hgetall(keys.STATISTICS)

    def read(kind: str, name: object) -> float:
        return float(stored.get(f"{kind}:{name}".encode(), 0))

    jobs = CounterMetricFamily("thresholdq_jobs", "Jobs ended.", labels=["kind", "status"])
    times = HistogramMetricFamily(
        "thresholdq_solve_seconds", "Computing time of jobs that succeeded.", labels=["kind"]
    )
    for kind in TASKS:
        for status in ("succeeded", "failed", "cancelled"):
            jobs.add_metric([kind, status], read(kind, status))
        counts = itertools.accumulate(read(kind, bucket) for bucket in range(len(_BOUNDS) + 1))
        buckets = list(zip([*map(str, _BOUNDS), "+Inf"], counts, strict=True))
        times.add_metric([kind], buckets, read(kind, "seconds"))
    return generate_latest(SimpleNamespace(collect=lambda: [depth, jobs, times]))
