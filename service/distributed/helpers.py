"""The solver processes of all workers, as helpers with the parts of a batch."""

import asyncio
from contextlib import suppress
from ctypes import c_double

from fluidq.service.distributed.broker import Sender
from fluidq.service.distributed.ledger import Ledger, RedisFaultError
from fluidq.service.execution.executor import new_id
from fluidq.service.execution.task import Answer, Lane, Task
from fluidq.service.execution.watch import Watch
from fluidq.service.settings import Settings

_POLL_SECONDS = 0.1


class WorkerHelpers:
    def __init__(self, settings: Settings, ledger: Ledger, sender: Sender) -> None:
        self._settings, self._ledger, self._sender = settings, ledger, sender

    async def idle(self, lane: Lane) -> int:
        """A guess: it takes each worker to have as many processes as this one."""
        try:
            load, workers = await self._ledger.load(), await self._ledger.workers()
        except RedisFaultError:
            return 0
        return max(workers * self._settings.workers - load.running[lane] - load.queued[lane], 0)

    async def run(self, task: Task, watch: Watch) -> Answer:
        task_id = new_id()
        try:
            await self._ledger.submit(task_id, task)
            self._sender.send(task_id, task.lane)
            while not (outcome := await self._ledger.outcome(task_id)):
                progress = await self._ledger.progress(task_id)
                watch.gauge = None if progress is None else c_double(progress)
                await self._ledger.await_end(task_id, _POLL_SECONDS)
        finally:
            # Its worker then stops. Failing that, the sweep removes the record.
            with suppress(RedisFaultError):
                await asyncio.shield(self._ledger.forget(task_id))
        if isinstance(outcome, Answer):
            return outcome
        raise outcome
