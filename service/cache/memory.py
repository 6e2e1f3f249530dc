"""The cache of a service without Redis."""

from cachetools import TTLCache

# What a key and the bookkeeping cost, so that many tiny answers are bounded too.
_ENTRY_BYTES = 512


class MemoryCache:
    """Bounded in bytes: the least recently used answers go first."""

    def __init__(self, capacity: int, ttl: float) -> None:
        self._entries: TTLCache[str, bytes] = TTLCache(capacity, ttl, getsizeof=_weight)

    async def is_up(self) -> bool:
        return True

    async def get(self, key: str) -> bytes | None:
        return self._entries.get(key)

    async def put(self, key: str, body: bytes) -> None:
        if _weight(body) <= self._entries.maxsize:
            self._entries[key] = body

    async def aclose(self) -> None:
        self._entries.clear()


def _weight(body: bytes) -> int:
    return len(body) + _ENTRY_BYTES
