"""One solver process, replaced after anything abnormal."""

import asyncio
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from ctypes import c_double
from typing import Any, TypeVar, cast

from pebble import ProcessExpired, ProcessPool

from fluidq.schemas.problem import ProblemError
from fluidq.service.execution import child
from fluidq.service.execution.fork_server import FORK_SERVER
from fluidq.service.execution.task import Lane, OverrunError
from fluidq.service.settings import Settings

Result = TypeVar("Result")

_WATCH_SECONDS = 0.2


class SolverDiedError(Exception):
    """The process was killed, or crashed."""


class Slot:
    """A pebble pool of one: a killed child can hang the pool that it shares with others."""

    def __init__(self, lane: Lane, settings: Settings) -> None:
        self.progress = FORK_SERVER.RawValue(c_double)
        self._setup = child.Setup(lane, settings.limits, settings.log_level, self.progress)
        self._pool = asyncio.create_task(asyncio.to_thread(self._start))
        self._retiring: set[asyncio.Task[None]] = set()

    async def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Run a function of `child`. Cancelling the wait kills the process."""
        try:
            pool = await asyncio.shield(self._pool)
            try:
                future = pool.schedule(function, arguments)
            except RuntimeError:
                raise BrokenProcessPool("the process died while it was idle") from None
            return await _outcome(asyncio.wrap_future(future), pool)
        except (ProblemError, OverrunError):
            raise
        except BaseException as fault:
            self._retire()
            self._pool = asyncio.create_task(asyncio.to_thread(self._start))
            if isinstance(fault, ProcessExpired | BrokenProcessPool):
                raise SolverDiedError(repr(fault)) from None
            raise

    async def aclose(self) -> None:
        self._retire()
        await asyncio.gather(*self._retiring)

    def _start(self) -> ProcessPool:
        context = cast(Any, FORK_SERVER)
        pool = ProcessPool(1, initializer=child.initialise, initargs=[self._setup], context=context)
        _ = pool.active  # Asking is what starts the process.
        return pool

    def _retire(self) -> None:
        stopping = asyncio.create_task(_stop(self._pool))
        self._retiring.add(stopping)
        stopping.add_done_callback(self._retiring.discard)


async def _outcome(future: asyncio.Future[Result], pool: ProcessPool) -> Result:
    """A pool that breaks just as a task is queued forgets that task, so the pool is watched too."""
    try:
        while not (await asyncio.wait([future], timeout=_WATCH_SECONDS))[0]:
            if not pool.active:
                raise BrokenProcessPool("the process died as the task was queued")
        return future.result()
    finally:
        future.cancel()


async def _stop(starting: asyncio.Task[ProcessPool]) -> None:
    await asyncio.wait([starting])
    if not starting.exception():
        pool = starting.result()
        pool.stop()  # type: ignore[no-untyped-call]
        await asyncio.to_thread(pool.join)
