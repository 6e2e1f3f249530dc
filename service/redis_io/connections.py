"""Connections to Redis, and what it says of its memory."""

import asyncio
from dataclasses import dataclass
from functools import cache
from typing import Any

import redis.asyncio
from redis import ResponseError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as LostConnectionError

from fluidq.service.redis_io.address import read_address
from fluidq.service.settings import Settings


def connect(settings: Settings, timeout: float, connections: int) -> Redis:
    """A client that gives up after `timeout` seconds. It connects on first use."""
    address = read_address(settings.redis_url)
    defaults: dict[str, Any] = {
        "connection_class": _connection_class(address.kind),
        "max_connections": connections,
        "timeout": timeout,
        "socket_timeout": timeout,
        "socket_connect_timeout": timeout,
        # Idle connections do not notice a restart of Redis until they are used.
        "retry": Retry(NoBackoff(), 1, supported_errors=(LostConnectionError,)),
    }
    # The default pool raises once it is exhausted; this one waits.
    pool = BlockingConnectionPool(**defaults | address.pool_options | address.options)
    return Redis.from_pool(pool)


class _Cancellable(AbstractConnection):
    """redis-py sends under `asyncio.wait_for`, which in Python 3.11 drops a cancellation that
    comes just as the send ends (CPython gh-86296). The task would then run on unwatched.
    """

    async def send_packed_command(self, *args: Any, **kwargs: Any) -> None:
        task = asyncio.current_task()
        earlier = task.cancelling() if task else 0
        try:
            await super().send_packed_command(*args, **kwargs)
        finally:
            if task and task.cancelling() > earlier:
                # Nobody will read the reply.
                await self.disconnect(nowait=True)
                raise asyncio.CancelledError


@cache
def _connection_class(kind: str) -> type:
    return type(kind, (_Cancellable, getattr(redis.asyncio, kind)), {})


@dataclass(frozen=True)
class Memory:
    """`policy` is what Redis does when `share_used` reaches 1; empty if it has no limit."""

    policy: str = ""
    share_used: float = 0


async def read_memory(client: Redis) -> Memory:
    try:
        info = await client.info("memory")
    except ResponseError:  # Some hosts do not allow INFO.
        return Memory()
    if not info.get("maxmemory"):
        return Memory()
    return Memory(info["maxmemory_policy"], info["used_memory"] / info["maxmemory"])
