"""A worker: its Celery consumers, its heartbeat and its shutdown."""

import asyncio
import signal
from contextlib import aclosing, suppress
from functools import partial

from fluidq.service.cache import open_cache
from fluidq.service.distributed.broker import Sender, consumer, stop_consuming
from fluidq.service.distributed.leased_task import LeasedTask
from fluidq.service.distributed.remote_helpers import RemoteHelpers
from fluidq.service.distributed.task_store import RedisFaultError, TaskStore
from fluidq.service.execution.executor import new_id
from fluidq.service.execution.runner import Runner
from fluidq.service.execution.task import Lane
from fluidq.service.logs import log
from fluidq.service.redis_io.startup_check import check_redis
from fluidq.service.settings import Settings

# A consumer notices that it is to stop only between two waits for a message.
_CONSUMER_EXIT_SECONDS = 5


async def work(settings: Settings) -> None:
    await check_redis(settings, holds_jobs=True)
    async with (
        aclosing(open_cache(settings)) as cache,
        aclosing(TaskStore(settings)) as store,
        aclosing(Sender(settings)) as sender,
        aclosing(Runner(settings, cache, RemoteHelpers(settings, store, sender))) as runner,
    ):
        await _Worker(settings, store, sender, runner).run()


class _Worker:
    """One Celery consumer for each solver process, so that it takes only what it can start."""

    def __init__(
        self, settings: Settings, store: TaskStore, sender: Sender, runner: Runner
    ) -> None:
        self._settings, self._store, self._sender, self._runner = settings, store, sender, runner
        self._name = new_id()
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.Event()
        self._running: set[asyncio.Task[None]] = set()
        self._consumers = [
            consumer(settings, lane, partial(self._receive, lane))
            for lane in Lane
            for _ in range(settings.workers)
        ]

    async def run(self) -> None:
        for signal_number in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(signal_number, self._stopping.set)
        await self._runner.start()
        for thread in self._consumers:
            thread.start()
        lease = self._settings.lease_seconds
        await self._announce(lease)
        log("started", solvers_per_lane=self._settings.workers)
        while not self._stopping.is_set() and all(c.is_alive() for c in self._consumers):
            await self._announce(lease)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), min(1, lease / 4))
        asked = self._stopping.is_set()
        await self._stop()
        if not asked:
            raise SystemExit("fluidq: a consumer has stopped; its error is in the log above.")

    async def _announce(self, seconds: float) -> None:
        try:
            await self._store.announce(self._name, seconds)
        except RedisFaultError:
            return
        if self._settings.heartbeat_file:
            self._settings.heartbeat_file.touch()

    async def _stop(self) -> None:
        """Tasks under way get `shutdown_grace` seconds to finish, then go back to the queue."""
        log("stopping")
        self._stopping.set()
        stop_consuming()
        if self._running:
            await asyncio.wait(self._running, timeout=self._settings.shutdown_grace)
        for running in self._running:
            running.cancel()
        await self._announce(0)
        deadline = self._loop.time() + _CONSUMER_EXIT_SECONDS
        while any(c.is_alive() for c in self._consumers) and self._loop.time() < deadline:
            await asyncio.sleep(0.05)

    def _receive(self, lane: Lane, task_id: str) -> None:
        """Called in a consumer's thread, which takes no other message until this returns."""
        asyncio.run_coroutine_threadsafe(self._take(lane, task_id), self._loop).result()

    async def _take(self, lane: Lane, task_id: str) -> None:
        if not self._stopping.is_set():
            leased = LeasedTask(task_id, lane, self._store, self._runner)
            running = asyncio.create_task(leased.carry_out())
            self._running.add(running)
            await asyncio.wait([running])
            self._running.discard(running)
            if not running.cancelled():
                return running.result()
            await leased.release()
        return await self._sender.send(task_id, lane)
