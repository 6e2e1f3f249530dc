"""Takes in request bodies, within bounds on their size, their sum and their time."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager

from starlette.requests import Request

from fluidq.schemas.problem import ProblemError
from fluidq.service.offload import offload
from fluidq.service.settings import Settings
from fluidq.service.wire.body import CONTAINER_WEIGHT, Punctuation
from fluidq.service.wire.compression import body_too_large, is_gzip, other_format, unpacked_chunks

# Bodies up to this size are taken even when large ones have used up the room.
_ALWAYS_TAKEN = 64 * 1024
_OTHER_CODINGS = ("br", "compress", "zstd")
# A short limit on solves must still leave time to upload a job's body.
_LEAST_UPLOAD_SECONDS = 3


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._room = max(settings.intake_bytes, settings.max_body_bytes)
        self._seconds = max(settings.request_timeout, _LEAST_UPLOAD_SECONDS)
        self.held = 0

    @asynccontextmanager
    async def body(self, request: Request, may_be_file: bool) -> AsyncIterator[bytes]:
        """The body, unpacked, which counts against the room until the block is left."""
        self._check_size(int(request.headers.get("content-length", 0)))
        if (coding := request.headers.get("content-encoding", "").lower()) in _OTHER_CODINGS:
            raise other_format(coding)
        limits = self._settings.limits
        with ExitStack() as room:
            try:
                async with asyncio.timeout(self._seconds):
                    body, punctuation = await self._gather(request.stream(), room)
                    if is_gzip(body) or coding == "deflate":
                        room.close()
                        chunks = _yielding(unpacked_chunks(body, limits))
                        body, punctuation = await self._gather(chunks, room)
            except TimeoutError:
                detail = "The body did not arrive in time. Send a smaller one, or send it faster."
                raise ProblemError.of("timeout", detail) from None
            # The values were counted as they arrived, so too many are refused without a solver.
            if not may_be_file and json.detect_encoding(body).startswith("utf-8"):
                punctuation.check(limits)
            yield body

    async def _gather(
        self, stream: AsyncIterator[bytes], room: ExitStack
    ) -> tuple[bytes, Punctuation]:
        chunks: list[bytes] = []
        size = counted = 0
        hold, punctuation = room.enter_context(self._holding()), Punctuation()
        try:
            async for chunk in stream:
                hold(len(chunk))
                chunks.append(chunk)
                # The count begins once the body is long enough to pass the limit.
                if (size := size + len(chunk)) * CONTAINER_WEIGHT > self._settings.max_values:
                    for uncounted in chunks[counted:]:
                        punctuation.read(uncounted)
                    counted = len(chunks)
            return await offload(size, lambda: b"".join(chunks)), punctuation
        finally:
            chunks.clear()

    @contextmanager
    def _holding(self) -> Iterator[Callable[[int], None]]:
        """Gives a function that takes room for so many more bytes of one body."""
        size = 0

        def hold(more: int) -> None:
            nonlocal size
            size += more
            self.held += more
            self._check_size(size)
            self._check_room(size)

        try:
            yield hold
        finally:
            self.held -= size

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_body_bytes:
            raise body_too_large(self._settings.limits)

    def _check_room(self, size: int) -> None:
        if size > _ALWAYS_TAKEN and self.held > self._room:
            detail = "Too many large requests are under way. Try again shortly."
            raise ProblemError.of("overloaded", detail)


async def _yielding(chunks: Iterable[bytes]) -> AsyncIterator[bytes]:
    """Lets other requests run between two chunks."""
    for chunk in chunks:
        yield chunk
        await asyncio.sleep(0)
