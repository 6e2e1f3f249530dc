"""A whole service under either executor, and the calls that tests make to it."""

import json
import socket
from contextlib import ExitStack, contextmanager, suppress

import psutil

from tests.support.processes import wait_for
from tests.support.servers import Api, RedisServer, Worker

AS_JOB = {"Prefer": "respond-async"}
FRESH = {"Cache-Control": "no-cache"}
HIT, MISS = "fluidq; hit", "fluidq; fwd=miss"


def record(path):
    """The key in Redis of the job with this path."""
    return "fluidq:task:" + path.rpartition("/")[2]


class Deployment(ExitStack):
    """Redis, an API and, under celery, a worker. `host` is the one whose processes solve."""

    def __init__(self, executor, **settings):
        super().__init__()
        self.executor = executor
        self.redis = RedisServer()
        self.settings = {"executor": executor, "redis_url": self.redis.url, **settings}
        self.api = Api(**self.settings)
        self.host = Worker(**self.settings) if executor == "celery" else self.api
        self.client = self.api.client

    def __enter__(self):
        with ExitStack() as started:
            for part in dict.fromkeys([self.redis, self.api, self.host]):
                started.enter_context(part)
            self.push(started.pop_all())
        return self

    def submit(self, request, operation="sweep", headers=None):
        """Start a job, and give its path."""
        reply = self.client.post(f"/v1/{operation}", json=request, headers=AS_JOB | (headers or {}))
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def job(self, path):
        return self.client.get(path).json()

    def result(self, path):
        """The reply to the job's result, once it has ended."""

        def ended():
            reply = self.client.get(f"{path}/result")
            return reply.status_code != 202 and reply

        return wait_for(ended)

    def cancel(self, *paths):
        for path in reversed(paths):
            assert self.client.delete(path).status_code == 200
        self.wait_until_idle()

    def busy_solver(self):
        """The process at work on the one large task, once it is well under way."""
        first_seen = {}

        def under_way():
            for solver in self.host.busy_solvers():
                with suppress(psutil.NoSuchProcess):
                    spent = solver.cpu_times().user
                    if spent > first_seen.setdefault(solver, spent) + 0.05:
                        return solver
            return None

        return wait_for(under_way)

    def wait_until_idle(self):
        wait_for(lambda: not self.api.metric("fluidq_running") and not self.host.busy_solvers())

    def solves(self):
        return len(self.host.events("solved"))

    @contextmanager
    def hanging_up(self, path, request):
        """Send a request, and close the connection when the block is left."""
        body = json.dumps(request).encode()
        head = f"POST {path} HTTP/1.1\r\nHost: test\r\nContent-Length: {len(body)}\r\n\r\n"
        with socket.create_connection(("127.0.0.1", self.api.port)) as connection:
            connection.sendall(head.encode() + body)
            yield
