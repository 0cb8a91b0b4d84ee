"""Prometheus metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

# From the quickest answer to the longest `Prefer: wait`.
_LATENCY_BOUNDS = (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics:
    """What this process counts."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._requests = Counter(
            "thresholdq_requests",
            "Requests.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._latency = Histogram(
            "thresholdq_request_seconds",
            "Time to answer, any `Prefer: wait` included.",
            ["method", "route"],
            buckets=_LATENCY_BOUNDS,
            registry=self.registry,
        )
        self.cache_hits = Counter(
            "thresholdq_cache_hits", "Posted jobs that had a result.", registry=self.registry
        )
        self.cache_misses = Counter(
            "thresholdq_cache_misses", "Posted jobs that had none yet.", registry=self.registry
        )
        self.redis_up = Gauge("thresholdq_redis_up", "1 if Redis answers.", registry=self.registry)
        self._labelled: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """The labels must come from a fixed set, never from the request."""
        labels = method, route, status
        if labels not in self._labelled:
            self._labelled[labels] = (
                self._requests.labels(*labels),
                self._latency.labels(method, route),
            )
        requests, latency = self._labelled[labels]
        requests.inc()
        latency.observe(seconds)
