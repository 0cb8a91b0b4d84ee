"""Prometheus metrics."""

from functools import cache, partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

# From the quickest answer to the longest `Prefer: wait`.
_LATENCY_BOUNDS = (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        counter = partial(Counter, registry=self.registry)
        requests = counter("thresholdq_requests", "Requests.", ["method", "route", "status"])
        latency = Histogram(
            "thresholdq_request_seconds",
            "Time to answer, any `Prefer: wait` included.",
            ["method", "route"],
            buckets=_LATENCY_BOUNDS,
            registry=self.registry,
        )
        # Finding the series that has these labels would take longer than counting does.
        self._requests, self._latency = cache(requests.labels), cache(latency.labels)
        self.cache_hits = counter("thresholdq_cache_hits", "Posted jobs that had a result.")
        self.cache_misses = counter("thresholdq_cache_misses", "Posted jobs that had none yet.")
        self.redis_up = Gauge("thresholdq_redis_up", "1 if Redis answers.", registry=self.registry)

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """The labels must come from a fixed set, never from the request."""
        self._requests(method, route, status).inc()
        self._latency(method, route).observe(seconds)
