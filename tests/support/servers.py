"""The real parts that tests run against: the service, its workers and Redis.

Keyword arguments are settings: `Api(request_timeout=1)` sets FLUIDQ_REQUEST_TIMEOUT.
"""

import contextlib
import json
import os
import shutil
import sys
from pathlib import Path

import httpx
import psutil
import redis
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import Process, free_port, is_alive

ROOT = Path(__file__).parents[2]


class Fluidq(Process):
    def __init__(self, arguments, settings):
        super().__init__([sys.executable, "-m", "fluidq", *arguments])
        self.settings = settings

    def start(self, other_variables=None, **for_this_run):
        settings = self.settings | for_this_run
        environment = {k: v for k, v in os.environ.items() if not k.startswith("FLUIDQ_")}
        environment |= {f"FLUIDQ_{name.upper()}": str(value) for name, value in settings.items()}
        environment["PYTHONPATH"] = str(ROOT)
        # Tests start many servers, each of which would compile the sources anew.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return super().start(environment | (other_variables or {}))

    def events(self, name):
        """The log lines of one event."""
        lines = [line for line in self.output().split("\n")[:-1] if line.startswith("{")]
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def is_ready(self):
        return self.events("started")

    def solvers(self):
        """The processes that solve, which are the children of the fork server."""
        solvers = [solver for child in self.process.children() for solver in child.children()]
        return list(filter(is_alive, solvers))

    def busy_solvers(self):
        """The solvers that are at work on something large."""
        busy = []
        for solver in self.solvers():
            with contextlib.suppress(psutil.NoSuchProcess):
                if solver.status() == psutil.STATUS_RUNNING and solver.nice() > os.nice(0):
                    busy.append(solver)
        return busy


class Api(Fluidq):
    """`fluidq serve` on a free port, with `url` and an httpx `client`."""

    def __init__(self, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        super().__init__(["serve", "--port", self.port], settings)

    def __exit__(self, *_):
        self.client.close()
        super().__exit__()

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.client.get("/metrics").text)
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


class Worker(Fluidq):
    """`fluidq worker`."""

    def __init__(self, **settings):
        super().__init__(["worker"], settings)


class RedisServer(Process):
    """Redis on a free port, with `url` and a `client`. It keeps its data over a restart."""

    def __init__(self, *options):
        binary = shutil.which("redis-server") or shutil.which("valkey-server")
        assert binary, "the tests need redis-server on PATH (apt-get install redis-server)"
        self.port = port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        self.client = redis.Redis.from_url(self.url, retry=None)
        usual = ["--bind", "127.0.0.1", "--port", port, "--save", "", "--appendonly", "yes"]
        super().__init__([binary, *usual, "--appendfsync", "no", *options])

    def is_ready(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False

    @contextlib.contextmanager
    def hung(self):
        self.process.suspend()
        try:
            yield
        finally:
            self.process.resume()

    @contextlib.contextmanager
    def down(self):
        self.kill()
        try:
            yield
        finally:
            self.start()
