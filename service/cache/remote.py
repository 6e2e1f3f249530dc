"""The cache in Redis, which the service does without while Redis is down or slow."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from redis import ResponseError

from fluidq.service.cache.entries import decode_entry, encode_entry
from fluidq.service.logs import log
from fluidq.service.offload import offload
from fluidq.service.redis_io.chunks import Chunks
from fluidq.service.redis_io.connections import connect, read_memory
from fluidq.service.redis_io.faults import REDIS_FAULTS, log_redis_fault
from fluidq.service.settings import Settings

Result = TypeVar("Result")

_PREFIX = "fluidq:cache:"
_CONNECTIONS = 64
_PROBE_SECONDS = 0.25
# Redis is asked for its eviction policy again after this time, or after so many bytes.
_UNCHECKED_SECONDS = 1
_UNCHECKED_BYTES = 256 * 1024


class RedisCache:
    """After a fault no request waits for Redis, until a probe in the background is answered."""

    def __init__(self, settings: Settings) -> None:
        self._redis = connect(settings, settings.cache_timeout, _CONNECTIONS)
        self._chunks = Chunks(self._redis)
        self._settings = settings
        self._unchecked_until, self._unchecked_bytes = 0.0, 0
        self._probe: asyncio.Task[None] | None = None

    async def is_up(self) -> bool:
        return bool(await self._or_none(self._redis.ping))

    async def get(self, key: str) -> bytes | None:
        entry = await self._or_none(lambda: self._chunks.read(_PREFIX + key))
        if not entry:
            return None
        body = await offload(len(entry), lambda: decode_entry(key, entry))
        if body is None:
            log("cache_entry_corrupt", logging.WARNING, key=key)
        return body

    async def put(self, key: str, body: bytes) -> None:
        size, ttl = len(body), self._settings.cache_ttl
        if size <= self._settings.cache_bytes and await self._or_none(lambda: self._has_room(size)):
            entry = await offload(size, lambda: encode_entry(key, body))
            await self._or_none(lambda: self._chunks.write(_PREFIX + key, entry, ttl))

    async def aclose(self) -> None:
        if self._probe:
            self._probe.cancel()
        await self._redis.aclose()

    async def _has_room(self, size: int) -> bool:
        """A Redis that evicts nothing takes no writes once it is full, so half is left to jobs."""
        if time.monotonic() < self._unchecked_until and size < self._unchecked_bytes:
            self._unchecked_bytes -= size
            return True
        memory = await read_memory(self._redis)
        if memory.policy == "noeviction":
            return memory.share_used < 0.5
        self._unchecked_until = time.monotonic() + _UNCHECKED_SECONDS
        self._unchecked_bytes = _UNCHECKED_BYTES
        return True

    async def _or_none(self, action: Callable[[], Awaitable[Result]]) -> Result | None:
        if self._probe:
            return None
        try:
            return await action()
        except ResponseError as refusal:
            log_redis_fault("cache_refused", refusal, self._settings)
        except REDIS_FAULTS as fault:
            if not self._probe:
                log_redis_fault("cache_unavailable", fault, self._settings)
                self._probe = asyncio.create_task(self._await_recovery())
        return None

    async def _await_recovery(self) -> None:
        while self._probe:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                await self._redis.ping()
            except REDIS_FAULTS:
                continue
            log("cache_resumed")
            self._probe = None
