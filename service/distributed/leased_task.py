"""One task on a worker: claim it, keep its lease, and record how it ends."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from fluidq.schemas.problem import ProblemError
from fluidq.service.distributed.task_store import (
    Outcome,
    RedisFaultError,
    RedisFullError,
    TaskStore,
)
from fluidq.service.execution.executor import new_id
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.runner import Runner
from fluidq.service.execution.task import Lane, OverrunError, Task
from fluidq.service.logs import log, request_id

Result = TypeVar("Result")

# Also how soon a cancellation is noticed.
_RENEWAL_SECONDS = 0.1
_FULL_RETRY_SECONDS = 0.5


class LeasedTask:
    def __init__(self, task_id: str, lane: Lane, store: TaskStore, runner: Runner) -> None:
        self._id, self._lane, self._holder = task_id, lane, new_id()
        self._store, self._runner = store, runner
        self._progress = Progress()

    async def carry_out(self) -> None:
        task = await self._claim()
        if task is None:
            return
        request_id.set(task.request_id)
        work = asyncio.create_task(self._work(task))
        lease = asyncio.create_task(self._keep_lease())
        try:
            done, _ = await asyncio.wait([work, lease], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            work.cancel()
            lease.cancel()

    async def release(self) -> None:
        """Put the task back in the queue. If Redis is away, the end of its lease does that."""
        with suppress(RedisFaultError):
            await self._store.release(self._id, self._holder)

    async def _claim(self) -> Task | None:
        claim = partial(self._store.claim, self._id, self._holder, self._lane)
        while (state := await _until_done(claim)) == "later":
            await asyncio.sleep(_RENEWAL_SECONDS)
        task = await _until_done(lambda: self._store.task(self._id)) if state == "held" else None
        return task and replace(task, lane=self._lane)

    async def _work(self, task: Task) -> None:
        while task.lane is not Lane.QUICK and await self._renew() != "leading":
            await asyncio.sleep(_RENEWAL_SECONDS)
        outcome: Outcome
        try:
            outcome = await self._runner.run(task, self._progress)
        except (ProblemError, OverrunError) as failure:
            outcome = failure
        if isinstance(outcome, ProblemError):
            log("task_failed", logging.INFO, lane=task.lane, code=outcome.problem.code)
        await _until_done(lambda: self._record(task, outcome))

    async def _record(self, task: Task, outcome: Outcome) -> None:
        """If Redis is full, a job's result waits for room, for as long as the job may run.

        The client of a plain request is told at once, and can send it again.
        """
        deadline = time.monotonic() + (task.time_limit if task.is_job else 0)
        while True:
            try:
                return await self._store.finish(self._id, self._holder, outcome)
            except RedisFullError as full:
                if time.monotonic() >= deadline:
                    return await self._store.finish(self._id, self._holder, full)
            await asyncio.sleep(_FULL_RETRY_SECONDS)

    async def _keep_lease(self) -> None:
        """Returns when the task is no longer ours: it has ended, or was cancelled or passed on."""
        while True:
            await asyncio.sleep(_RENEWAL_SECONDS)
            if await self._renew() == "lost":
                return

    async def _renew(self) -> str:
        return await _until_done(
            lambda: self._store.renew(self._id, self._holder, self._progress.share)
        )


async def _until_done(action: Callable[[], Awaitable[Result]]) -> Result:
    """Repeat until Redis answers, so that no work is lost to its restart."""
    while True:
        try:
            return await action()
        except RedisFaultError:
            await asyncio.sleep(_RENEWAL_SECONDS)
