"""The Prometheus metrics of one API process."""

from collections.abc import Iterator
from functools import partial

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from fluidq.service.execution.executor import Load

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self._registry)
        counter = partial(prometheus.Counter, registry=self._registry)
        gauge = partial(prometheus.Gauge, registry=self._registry)
        self.latency = prometheus.Histogram(
            "fluidq_request_duration_seconds",
            "Time from a request's headers to the end of its response.",
            ["method", "route", "status"],
            buckets=_SECONDS,
            registry=self._registry,
        )
        self.failures = counter("fluidq_failures", "Requests answered with a problem.", ["code"])
        self.cache_hits = counter("fluidq_cache_hits", "Answers from the cache.")
        self.cache_misses = counter("fluidq_cache_misses", "Answers that needed a solver.")
        self.ready = gauge("fluidq_ready", "1 if the executor can solve.")
        self.cache_up = gauge("fluidq_cache_up", "1 if the cache answers.")
        self.intake = gauge("fluidq_intake_bytes", "The bodies of the requests under way.")

    def render(self, load: Load | None) -> bytes:
        """`load` is None, and is left out, if the executor cannot tell it."""
        text = prometheus.generate_latest(self._registry)
        return text + prometheus.generate_latest(_LoadMetrics(load)) if load else text


class _LoadMetrics:
    def __init__(self, load: Load) -> None:
        self._load = load

    def collect(self) -> Iterator[Metric]:
        queued = GaugeMetricFamily("fluidq_queue_depth", "Tasks that wait.", labels=["lane"])
        running = GaugeMetricFamily("fluidq_running", "Tasks being solved.", labels=["lane"])
        failed = CounterMetricFamily("fluidq_job_failures", "Jobs that failed.", labels=["code"])
        for family, counts in (
            (queued, self._load.queued),
            (running, self._load.running),
            (failed, self._load.failed_jobs),
        ):
            for label, count in counts.items():
                family.add_metric([label], count)
            yield family
