"""The parts behind the routes, and their life."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from service.api.intake import Intake
from service.cache import Cache, open_cache
from service.dispatcher import Dispatcher
from service.distributed.executor import CeleryExecutor
from service.execution.executor import Executor
from service.execution.local import LocalExecutor
from service.metrics import Metrics
from service.settings import Settings


@dataclass(frozen=True)
class Parts:
    """`closing` is resolved when the requests still waiting must be sent away."""

    settings: Settings
    metrics: Metrics
    intake: Intake
    cache: Cache
    executor: Executor
    dispatcher: Dispatcher
    closing: asyncio.Future[None]


@asynccontextmanager
async def open_parts(settings: Settings, metrics: Metrics) -> AsyncIterator[Parts]:
    async with (
        aclosing(open_cache(settings)) as cache,
        aclosing(_executor(settings, cache)) as executor,
    ):
        await executor.start()
        dispatcher = Dispatcher(settings, cache, executor)
        closing = asyncio.get_running_loop().create_future()
        yield Parts(settings, metrics, Intake(settings), cache, executor, dispatcher, closing)


def _executor(settings: Settings, cache: Cache) -> Executor:
    if settings.executor == "celery":
        return CeleryExecutor(settings)
    return LocalExecutor(settings, cache)


async def parts_of(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Service = Annotated[Parts, Depends(parts_of)]
