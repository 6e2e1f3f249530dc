"""Tries at start-up what will be asked of Redis, so that a wrong set-up is told at once."""

import logging
from contextlib import aclosing, suppress

from redis import ResponseError
from redis.asyncio import Redis

from fluidq.service.logs import log
from fluidq.service.redis_io.address import read_address
from fluidq.service.redis_io.connections import connect
from fluidq.service.redis_io.faults import REDIS_FAULTS, log_redis_fault
from fluidq.service.settings import Settings

_KEY = "fluidq:startup-check"


async def check_redis(settings: Settings, holds_jobs: bool) -> None:
    """Only logs: the service starts all the same, and takes Redis up once it can."""
    if read_address(settings.redis_url).trusts_any_certificate:
        remedy = "Any certificate is taken for that of Redis. Use ssl_ca_certs, not CERT_NONE."
        log("redis_not_verified", logging.WARNING, detail=remedy)
    timeout = settings.redis_timeout if holds_jobs else settings.cache_timeout
    async with aclosing(connect(settings, timeout, 1)) as redis:
        try:
            if await _is_cluster(redis):
                raise ResponseError("cluster mode is on")
            await redis.set(_KEY, "", px=1)
            if holds_jobs:
                await redis.register_script("return redis.call('TIME')")()
        except REDIS_FAULTS as fault:
            log_redis_fault("redis_unusable", fault, settings)


async def _is_cluster(redis: Redis) -> bool:
    with suppress(ResponseError):  # Some hosts do not allow INFO.
        return bool((await redis.info("cluster")).get("cluster_enabled"))
    return False
