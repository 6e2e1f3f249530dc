"""The components behind the routes, from start-up to shutdown."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from fluidq.service.api.intake import Intake
from fluidq.service.api.metrics import Metrics
from fluidq.service.cache import Cache, open_cache
from fluidq.service.dispatcher import Dispatcher
from fluidq.service.distributed.executor import CeleryExecutor
from fluidq.service.execution.executor import Executor
from fluidq.service.execution.local import LocalExecutor
from fluidq.service.redis_io.startup_check import check_redis
from fluidq.service.settings import Settings


@dataclass(frozen=True)
class Components:
    """`closing` is resolved when the requests still waiting must be sent away."""

    settings: Settings
    metrics: Metrics
    intake: Intake
    cache: Cache
    executor: Executor
    dispatcher: Dispatcher
    closing: asyncio.Future[None]


@asynccontextmanager
async def open_components(settings: Settings, metrics: Metrics) -> AsyncIterator[Components]:
    if settings.redis_url:
        await check_redis(settings, holds_jobs=settings.executor == "celery")
    async with (
        aclosing(open_cache(settings)) as cache,
        aclosing(_executor(settings, cache)) as executor,
    ):
        await executor.start()
        dispatcher = Dispatcher(settings, cache, executor)
        closing = asyncio.get_running_loop().create_future()
        yield Components(settings, metrics, Intake(settings), cache, executor, dispatcher, closing)


def _executor(settings: Settings, cache: Cache) -> Executor:
    if settings.executor == "celery":
        return CeleryExecutor(settings)
    return LocalExecutor(settings, cache)


async def components_of(request: Request) -> Components:
    components: Components = request.app.state.components
    return components


Service = Annotated[Components, Depends(components_of)]
