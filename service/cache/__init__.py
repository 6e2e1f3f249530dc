"""Where finished answers are kept. A cache may forget anything at any time, and never fails."""

from typing import Protocol

from fluidq.service.cache.memory import MemoryCache
from fluidq.service.cache.remote import RedisCache
from fluidq.service.settings import Settings


class Cache(Protocol):
    async def is_up(self) -> bool: ...

    async def get(self, key: str) -> bytes | None: ...

    async def put(self, key: str, body: bytes) -> None: ...

    async def aclose(self) -> None: ...


def open_cache(settings: Settings) -> Cache:
    if settings.redis_url:
        return RedisCache(settings)
    return MemoryCache(settings.cache_bytes, settings.cache_ttl)
