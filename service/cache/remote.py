"""The cache in Redis, which the service does without while Redis is down or slow."""

import asyncio
import logging

from redis import ResponseError

from service.cache.entries import seal, unseal
from service.connections import REDIS_FAULTS, connect
from service.logs import log
from service.offload import offload
from service.settings import Settings

_PREFIX = "fluidq:cache:"
_CONNECTIONS = 64
_PROBE_SECONDS = 0.25


class RedisCache:
    """After a fault no request waits for Redis, until a probe in the background is answered."""

    def __init__(self, settings: Settings) -> None:
        self._redis = connect(settings, settings.cache_timeout, _CONNECTIONS)
        self._settings = settings
        self._probe: asyncio.Task[None] | None = None

    @property
    def available(self) -> bool:
        return self._probe is None

    async def get(self, key: str) -> bytes | None:
        entry = await self._command("GET", _PREFIX + key)
        if not isinstance(entry, bytes):
            return None
        body = await offload(len(entry), lambda: unseal(key, entry))
        if body is None:
            log("cache_entry_corrupt", logging.WARNING, key=key)
        return body

    async def put(self, key: str, body: bytes) -> None:
        if self.available and len(body) <= self._settings.cache_bytes:
            entry = await offload(len(body), lambda: seal(key, body))
            await self._command("SET", _PREFIX + key, entry, "EX", self._settings.cache_ttl)

    async def aclose(self) -> None:
        if self._probe:
            self._probe.cancel()
        await self._redis.aclose()

    async def _command(self, *words: str | bytes | int) -> object:
        if not self.available:
            return None
        try:
            return await self._redis.execute_command(*words)  # type: ignore[no-untyped-call]
        except ResponseError as refusal:
            log("cache_refused", logging.WARNING, reason=str(refusal))
        except REDIS_FAULTS as fault:
            if self.available:
                log("cache_unavailable", logging.WARNING, reason=repr(fault))
                self._probe = asyncio.create_task(self._await_recovery())
        return None

    async def _await_recovery(self) -> None:
        while not self.available:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                await self._redis.ping()
            except REDIS_FAULTS:
                continue
            log("cache_resumed")
            self._probe = None
