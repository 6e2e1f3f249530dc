"""The Prometheus metrics of one API process."""

from collections.abc import Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from service.execution.executor import Load

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.latency = Histogram(
            "fluidq_request_duration_seconds",
            "Time from a request's headers to the end of its response.",
            ["method", "route", "status"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.failures = Counter(
            "fluidq_failures", "Requests answered with a problem.", ["code"], registry=registry
        )
        self.cache_hits = Counter("fluidq_cache_hits", "Answers from the cache.", registry=registry)
        self.cache_misses = Counter(
            "fluidq_cache_misses", "Answers that needed a solver.", registry=registry
        )

    def render(self, load: Load | None, *, ready: bool, cache_available: bool) -> bytes:
        """The counters, and the present state. `load` is None if the executor cannot tell it."""
        state = _State(load, ready, cache_available)
        return generate_latest(self._registry) + generate_latest(state)


class _State:
    def __init__(self, load: Load | None, ready: bool, cache_available: bool) -> None:
        self._load, self._ready, self._cache_available = load, ready, cache_available

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("fluidq_ready", "1 if the executor can solve.", self._ready)
        yield GaugeMetricFamily("fluidq_cache_up", "1 if the cache answers.", self._cache_available)
        if self._load is None:
            return
        queued = GaugeMetricFamily("fluidq_queue_depth", "Tasks that wait.", labels=["lane"])
        running = GaugeMetricFamily("fluidq_running", "Tasks being solved.", labels=["lane"])
        failed = CounterMetricFamily("fluidq_job_failures", "Jobs that failed.", labels=["code"])
        for family, counts in (
            (queued, self._load.queued),
            (running, self._load.running),
            (failed, self._load.failed_jobs),
        ):
            for label, count in counts.items():
                family.add_metric([str(label)], count)
            yield family
