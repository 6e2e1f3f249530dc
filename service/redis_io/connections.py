"""Connections to Redis, and what it says of its memory."""

from dataclasses import dataclass

from redis import RedisError, ResponseError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as LostConnectionError

from fluidq.service.settings import Settings

REDIS_FAULTS = (RedisError, OSError)


def connect(settings: Settings, timeout: float, connections: int) -> Redis:
    """A client that gives up after `timeout` seconds. It connects on first use."""
    # The default pool raises once it is exhausted; this one waits.
    pool = BlockingConnectionPool.from_url(
        settings.redis_url,
        max_connections=connections,
        timeout=timeout,
        socket_timeout=timeout,
        socket_connect_timeout=timeout,
        # Idle connections do not notice a restart of Redis until they are used.
        retry=Retry(NoBackoff(), 1, supported_errors=(LostConnectionError,)),
    )
    return Redis.from_pool(pool)


@dataclass(frozen=True)
class Memory:
    """`policy` is what Redis does when `share_used` reaches 1; empty if it has no limit."""

    policy: str = ""
    share_used: float = 0


async def read_memory(redis: Redis) -> Memory:
    try:
        info = await redis.info("memory")
    except ResponseError:  # Some hosts do not allow INFO.
        return Memory()
    if not info.get("maxmemory"):
        return Memory()
    return Memory(info["maxmemory_policy"], info["used_memory"] / info["maxmemory"])
