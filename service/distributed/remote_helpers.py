"""The solver processes of all workers, as helpers with the parts of a batch or a sweep."""

import asyncio
from contextlib import suppress
from ctypes import c_double

from fluidq.service.distributed.broker import Sender
from fluidq.service.distributed.task_store import RedisFaultError, TaskStore
from fluidq.service.execution.executor import new_id
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.task import Answer, Lane, Task
from fluidq.service.settings import Settings

_POLL_SECONDS = 0.1


class RemoteHelpers:
    def __init__(self, settings: Settings, store: TaskStore, sender: Sender) -> None:
        self._settings, self._store, self._sender = settings, store, sender

    async def idle(self, lane: Lane) -> int:
        """An estimate, which assumes that each worker has as many processes as this one."""
        try:
            load, workers = await self._store.load(), await self._store.workers()
        except RedisFaultError:
            return 0
        return max(workers * self._settings.workers - load.running[lane] - load.queued[lane], 0)

    async def run(self, task: Task, progress: Progress) -> Answer:
        task_id = new_id()
        try:
            await self._store.submit(task_id, task)
            self._sender.send(task_id, task.lane)
            while not (outcome := await self._store.outcome(task_id)):
                share = await self._store.progress(task_id)
                progress.cell = None if share is None else c_double(share)
                await self._store.await_end(task_id, _POLL_SECONDS)
        finally:
            # Removing the record stops its worker. If Redis is away, the sweep removes it later.
            with suppress(RedisFaultError):
                await asyncio.shield(self._store.forget(task_id))
        if isinstance(outcome, Answer):
            return outcome
        raise outcome
