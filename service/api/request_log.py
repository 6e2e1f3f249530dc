"""Gives each request an id, the headers of every reply, a line in the log and its metrics."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fluidq import solver
from fluidq.service.api.metrics import Metrics
from fluidq.service.api.replies import problem_reply
from fluidq.service.logs import log, log_fault, request_id
from fluidq.service.wire.failures import internal_error

_USABLE_ID = re.compile(rb"[\w.:-]{1,64}")
_PROBES = ("/healthz", "/readyz", "/metrics")
_HUNG_UP = 499


class RequestLog:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status, identifier = time.perf_counter(), _HUNG_UP, _identify(scope)
        request_id.set(identifier.decode())
        stamps = [(b"x-request-id", identifier), (b"x-content-type-options", b"nosniff")]

        async def stamp(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *stamps]
                MutableHeaders(scope=message).setdefault("Solver-Version", str(solver.VERSION))
            await send(message)

        try:
            await self._app(scope, receive, stamp)
        except ClientDisconnect:
            pass
        except Exception:
            log_fault()
            if status == _HUNG_UP:
                await problem_reply(scope, internal_error().problem)(scope, receive, stamp)
        self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, never the path or the query: those can hold a job's id or a key.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.latency.labels(method, route, status).observe(seconds)
        if code := scope.get("problem_code"):
            self._metrics.failures.labels(code).inc()
        log(
            "request",
            logging.DEBUG if route in _PROBES and not code else logging.INFO,
            method=method,
            route=route,
            status=status,
            code=code,
            seconds=round(seconds, 4),
            client=(scope.get("client") or [None])[0],
        )


def _identify(scope: Scope) -> bytes:
    """The caller's own X-Request-ID if it is plain text, or else a new one."""
    given: bytes = dict(scope["headers"]).get(b"x-request-id", b"")
    return given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8).encode()
