"""With API keys set, everything under /v1 needs one."""

import hashlib
import hmac
from collections.abc import Sequence

from starlette.types import ASGIApp, Receive, Scope, Send

from fluidq.schemas.problem import ProblemError
from fluidq.service.api.replies import problem_reply
from fluidq.service.api.root_path import own_path


def is_guarded(path: str) -> bool:
    return path == "/v1" or path.startswith("/v1/")


def bearer_key(scope: Scope) -> bytes:
    """The API key that a request presents; empty if it has none."""
    header: bytes = dict(scope["headers"]).get(b"authorization", b"")
    scheme, _, key = header.partition(b" ")
    return key.strip() if scheme.lower() == b"bearer" else b""


class RequireKey:
    def __init__(self, app: ASGIApp, keys: Sequence[str]) -> None:
        self._app = app
        self._digests = [_digest(key.encode()) for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not is_guarded(own_path(scope)) or self._admits(scope):
            return await self._app(scope, receive, send)
        detail = "The key is missing or not known. Send the header 'Authorization: Bearer KEY'."
        problem = ProblemError.of("unauthorized", detail).problem
        return await problem_reply(scope, problem)(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        given = _digest(bearer_key(scope))
        # Every key is compared, so the time tells neither its length nor its place.
        return sum(hmac.compare_digest(given, digest) for digest in self._digests) > 0


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
