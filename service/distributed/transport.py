"""Celery's way to Redis. It connects as the rest of the service does, and reads no URL itself."""

from typing import Any

import redis
from kombu.transport import redis as kombu_redis

from fluidq.service.redis_io.address import read_address
from fluidq.service.settings import Settings

KEY_PREFIX = "fluidq:"


def broker_settings(settings: Settings) -> dict[str, object]:
    address = read_address(settings.redis_url)
    timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), settings.redis_timeout)
    keepalive = {} if "path" in address.options else {"socket_keepalive": True}
    return {
        "broker_transport": f"{__name__}:Transport",
        # Only a name for the log: the transport has the address.
        "broker_read_url": "FLUIDQ_REDIS_URL",
        "broker_write_url": "FLUIDQ_REDIS_URL",
        "broker_transport_options": {
            "connection_class": getattr(redis, address.kind),
            "connection_options": {"db": 0} | timeouts | keepalive | address.options,
            "global_keyprefix": KEY_PREFIX,
            "max_retries": 0,
            # Leases recover lost messages. kombu's own index of them is a write for each message,
            # which a Redis that is out of memory refuses, and the consumer then exits.
            "ack_emulation": False,
        },
    }


class _Channel(kombu_redis.Channel):
    connection_options: dict[str, Any]
    from_transport_options = (
        *kombu_redis.Channel.from_transport_options,
        "connection_class",
        "connection_options",
    )

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        usual = super()._connparams(asynchronous)  # type: ignore[misc]
        kept = ("connection_class", "max_connections", "health_check_interval")
        return {name: usual[name] for name in kept if name in usual} | self.connection_options

    def _queue_bind(self, *_: object) -> None:
        """Messages go straight to a queue. Storing bindings would only fail on a full Redis."""

    def _size(self, queue: str) -> int:
        """Asked as a consumer starts. kombu uses a transaction, which a full Redis refuses."""
        with self.conn_or_acquire() as client:
            return int(client.llen(queue))


class Transport(kombu_redis.Transport):
    Channel = _Channel
