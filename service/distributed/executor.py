"""The API's side of the `celery` executor."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from contextlib import suppress

from fluidq.schemas.jobs import Job
from fluidq.schemas.problem import ProblemError
from fluidq.service.distributed.broker import Sender
from fluidq.service.distributed.ledger import Ledger, Outcome, RedisFaultError
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import Load, new_id
from fluidq.service.execution.task import Answer, Lane, Task
from fluidq.service.logs import log, log_fault
from fluidq.service.settings import Settings

_POLL_SECONDS = 0.25


class CeleryExecutor:
    def __init__(self, settings: Settings) -> None:
        self._lease = settings.lease_seconds
        self._ledger = Ledger(settings)
        self._sender = Sender(settings)
        self._chores: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        self._in_background(self._keep_sweeping())

    async def aclose(self) -> None:
        await self._sender.aclose()
        # The wait lets the last cancellations reach their workers.
        _, unfinished = await asyncio.wait(self._chores, timeout=_POLL_SECONDS)
        for chore in unfinished:
            chore.cancel()
        await self._ledger.aclose()

    async def run(self, task: Task) -> Answer:
        task_id = new_id()
        try:
            await self._ledger.submit(task_id, task)
            self._sender.send(task_id, task.lane)
            outcome = await self._await_outcome(task_id)
        finally:
            # If the task is still running, its worker finds the record gone and stops.
            self._in_background(self._forget(task_id))
        if isinstance(outcome, Answer):
            return outcome
        raise outcome

    async def submit(self, task: Task, answer: Answer | None) -> Job:
        await self._check_eviction()
        job_id = new_id()
        await self._ledger.submit(job_id, task, answer)
        if answer is None:
            self._sender.send(job_id, Lane.JOBS)
            self._sender.send(job_id, Lane.TRIAL)
        return await self._ledger.job(job_id)

    async def job(self, job_id: str) -> Job:
        return await self._ledger.job(_checked(job_id))

    async def answer(self, job_id: str) -> Answer:
        if isinstance(outcome := await self._ledger.outcome(job_id), Answer):
            return outcome
        raise refusals.job_unknown()

    async def cancel(self, job_id: str) -> Job:
        await self._ledger.cancel(_checked(job_id))
        return await self._ledger.job(job_id)

    async def check_ready(self) -> None:
        await self._check_eviction()
        await self._check_workers()

    async def load(self) -> Load:
        return await self._ledger.load()

    async def _check_workers(self) -> None:
        if not await self._ledger.workers():
            detail = "No worker is running. Start `fluidq worker` with the same FLUIDQ_REDIS_URL."
            raise ProblemError.of("unavailable", detail)

    async def _check_eviction(self) -> None:
        if await self._ledger.may_evict():
            detail = "Redis could evict a job. Set its maxmemory-policy to volatile-lru."
            raise ProblemError.of("unavailable", detail)

    async def _await_outcome(self, task_id: str) -> Outcome:
        """Rides out the absence of Redis, or of all workers, for the length of a lease."""
        last_hope = time.monotonic()
        while True:
            try:
                await self._ledger.await_end(task_id, _POLL_SECONDS)
                if outcome := await self._ledger.outcome(task_id):
                    return outcome
                await self._check_workers()
                last_hope = time.monotonic()
            except ProblemError as trouble:
                if time.monotonic() - last_hope > self._lease:
                    raise
                if isinstance(trouble, RedisFaultError):
                    await asyncio.sleep(_POLL_SECONDS)

    async def _forget(self, task_id: str) -> None:
        # Failing that, the sweep removes it.
        with suppress(RedisFaultError):
            await self._ledger.forget(task_id)

    async def _keep_sweeping(self) -> None:
        while True:
            try:
                for task_id, lane in await self._ledger.sweep():
                    log("task_sent_again", logging.WARNING, lane=lane)
                    self._sender.send(task_id, lane)
            except RedisFaultError:
                pass
            except Exception:
                log_fault()
            await asyncio.sleep(min(_POLL_SECONDS, self._lease / 8))

    def _in_background(self, chore: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(chore)
        self._chores.add(task)
        task.add_done_callback(self._chores.discard)


def _checked(job_id: str) -> str:
    """An id becomes part of a key, so it must look like one of ours."""
    if not (job_id.isascii() and job_id.isalnum()):
        raise refusals.job_unknown()
    return job_id
