"""Takes in request bodies, within bounds on their size, their sum and their time."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import Request

from fluidq.schemas.problem import ProblemError
from fluidq.service.offload import offload
from fluidq.service.settings import Settings
from fluidq.service.wire.body import body_too_large, check_value_count, count_values

# Bodies up to this size are taken even when large ones have used up the room.
_ALWAYS_TAKEN = 64 * 1024


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._room = max(settings.intake_bytes, settings.max_body_bytes)
        self.held = 0

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The body, which counts against the room until the block is left."""
        self._check_size(int(request.headers.get("content-length", 0)))
        chunks: list[bytes] = []
        size = values = 0
        try:
            try:
                async with asyncio.timeout(self._settings.request_timeout):
                    async for chunk in request.stream():
                        chunks.append(chunk)
                        size += len(chunk)
                        self.held += len(chunk)
                        self._check_size(size)
                        self._check_room(size)
                        values += count_values(chunk)
            except TimeoutError:
                detail = "The body did not arrive in time. Send a smaller one, or send it faster."
                raise ProblemError.of("timeout", detail) from None
            # Counted as it came, such a body need not travel to a solver to be refused.
            check_value_count(values, self._settings.limits)
            body = await offload(size, lambda: b"".join(chunks))
            chunks.clear()
            yield body
        finally:
            chunks.clear()
            self.held -= size

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_body_bytes:
            raise body_too_large(self._settings.limits)

    def _check_room(self, size: int) -> None:
        if size > _ALWAYS_TAKEN and self.held > self._room:
            detail = "Too many large requests are under way. Try again shortly."
            raise ProblemError.of("overloaded", detail)
