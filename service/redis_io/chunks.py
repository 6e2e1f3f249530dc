"""Moves values to and from Redis in chunks.

Redis does one thing at a time, so a value of 50 MB in one command would hold up every other
client, and no time limit would suit both that command and a small one.
"""

import asyncio
import secrets

from redis import ResponseError
from redis.asyncio import Redis

from fluidq.service.offload import offload

CHUNK_BYTES = 512 * 1024
_STAGING_SECONDS = 60


class Chunks:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._wanted: set[str] = set()
        self._round_trip: asyncio.Task[dict[str, object]] | None = None

    async def read(self, key: str) -> bytes:
        """The string at a key, empty if there is none. The caller checks that it is whole."""
        chunks = [await self._first_chunk(key)]
        while len(chunks[-1]) == CHUNK_BYTES:
            start = len(chunks) * CHUNK_BYTES
            chunks.append(_bytes(await self._redis.getrange(key, start, start + CHUNK_BYTES - 1)))
        return await offload(len(chunks) * CHUNK_BYTES, lambda: b"".join(chunks))

    async def write(self, key: str, value: bytes, seconds: int) -> None:
        if len(value) <= CHUNK_BYTES:
            await self._redis.set(key, value, ex=seconds)
        else:
            staged = await self.stage(value)
            commands = self._redis.pipeline()
            commands.rename(staged, key)
            commands.expire(key, seconds)
            await commands.execute()

    async def stage(self, value: bytes) -> str:
        """Store a value under a new key, which soon expires, and give that key."""
        key = f"fluidq:staged:{secrets.token_hex(16)}"
        try:
            for start in range(0, len(value), CHUNK_BYTES):
                chunk = value[start : start + CHUNK_BYTES]
                commands = self._redis.pipeline(transaction=False)
                commands.append(key, chunk)
                commands.expire(key, _STAGING_SECONDS)
                length, _ = await commands.execute()
                if length != start + len(chunk):
                    raise ResponseError("a value was evicted while it was being stored")
        except ResponseError:
            # The part that did fit would keep a full Redis full until it expires.
            await self._redis.delete(key)
            raise
        return key

    async def _first_chunk(self, key: str) -> bytes:
        """Reads that begin in the same turn of the event loop share one round trip."""
        self._wanted.add(key)
        self._round_trip = self._round_trip or asyncio.create_task(self._fetch_wanted())
        return _bytes((await asyncio.shield(self._round_trip))[key])

    async def _fetch_wanted(self) -> dict[str, object]:
        keys, self._wanted, self._round_trip = list(self._wanted), set(), None
        commands = self._redis.pipeline(transaction=False)
        for key in keys:
            commands.getrange(key, 0, CHUNK_BYTES - 1)
        return dict(zip(keys, await commands.execute(raise_on_error=False), strict=True))


def _bytes(reply: object) -> bytes:
    """A key that holds no string gives an error in place of bytes."""
    return reply if isinstance(reply, bytes) else b""
