"""The API's side of the `celery` executor."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from contextlib import suppress

from fluidq.schemas.jobs import Job
from fluidq.schemas.problem import ProblemError
from fluidq.service.distributed.broker import Sender
from fluidq.service.distributed.task_store import Outcome, RedisFaultError, TaskStore
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import Load, new_id
from fluidq.service.execution.task import Answer, Lane, Task
from fluidq.service.logs import log, log_fault
from fluidq.service.settings import Settings

_POLL_SECONDS = 0.25


class CeleryExecutor:
    def __init__(self, settings: Settings) -> None:
        self._lease = settings.lease_seconds
        self._store = TaskStore(settings)
        self._sender = Sender(settings)
        self._background: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        self._in_background(self._keep_sweeping())

    async def aclose(self) -> None:
        await self._sender.aclose()
        # The wait lets the last cancellations reach their workers.
        _, unfinished = await asyncio.wait(self._background, timeout=_POLL_SECONDS)
        for work in unfinished:
            work.cancel()
        await self._store.aclose()

    async def run(self, task: Task) -> Answer:
        task_id = new_id()
        try:
            await self._store.submit(task_id, task)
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
        job_id = await self._store.submit(new := new_id(), task, answer)
        if answer is None and job_id == new:
            self._sender.send(job_id, Lane.JOBS)
            self._sender.send(job_id, Lane.TRIAL)
        return await self._store.job(job_id)

    async def job(self, job_id: str) -> Job:
        return await self._store.job(_checked(job_id))

    async def answer(self, job_id: str) -> Answer:
        if isinstance(outcome := await self._store.outcome(job_id), Answer):
            return outcome
        raise refusals.job_unknown()

    async def cancel(self, job_id: str) -> Job:
        await self._store.cancel(_checked(job_id))
        return await self._store.job(job_id)

    async def check_ready(self) -> None:
        await self._check_eviction()
        await self._store.check_room()
        await self._check_workers()

    async def load(self) -> Load:
        return await self._store.load()

    async def _check_workers(self) -> None:
        if not await self._store.workers():
            detail = "No worker is running. Start `fluidq worker` with the same FLUIDQ_REDIS_URL."
            raise ProblemError.of("unavailable", detail)

    async def _check_eviction(self) -> None:
        if await self._store.may_evict():
            detail = "Redis could evict a job. Set its maxmemory-policy to volatile-lru."
            raise ProblemError.of("unavailable", detail)

    async def _await_outcome(self, task_id: str) -> Outcome:
        """Gives up once Redis, or every worker, has been away for the length of a lease."""
        last_healthy = time.monotonic()
        while True:
            try:
                await self._store.await_end(task_id, _POLL_SECONDS)
                if outcome := await self._store.outcome(task_id):
                    return outcome
                await self._check_workers()
                last_healthy = time.monotonic()
            except ProblemError as trouble:
                if time.monotonic() - last_healthy > self._lease:
                    raise
                if isinstance(trouble, RedisFaultError):
                    await asyncio.sleep(_POLL_SECONDS)

    async def _forget(self, task_id: str) -> None:
        # If Redis is away, the sweep removes the record later.
        with suppress(RedisFaultError):
            await self._store.forget(task_id)

    async def _keep_sweeping(self) -> None:
        while True:
            try:
                for task_id, lane in await self._store.sweep():
                    log("task_sent_again", logging.WARNING, lane=lane)
                    self._sender.send(task_id, lane)
            except RedisFaultError:
                pass
            except Exception:
                log_fault()
            await asyncio.sleep(min(_POLL_SECONDS, self._lease / 8))

    def _in_background(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(work)
        self._background.add(task)
        task.add_done_callback(self._background.discard)


def _checked(job_id: str) -> str:
    """An id becomes part of a key, so it must look like one of ours."""
    if not (job_id.isascii() and job_id.isalnum()):
        raise refusals.job_unknown()
    return job_id
