"""Runs tasks on this machine's solver processes. Both executors do their work through it."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from ctypes import c_double
from dataclasses import replace
from functools import partial

from fluidq.schemas.problem import ProblemError
from fluidq.service.cache import Cache
from fluidq.service.execution import child, refusals
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.slot import Slot, SolverDiedError
from fluidq.service.execution.spreading import PARTS_BY_PROCESS, Helpers, Spreading
from fluidq.service.execution.task import Answer, Lane, OverrunError, Task
from fluidq.service.logs import log, log_fault
from fluidq.service.offload import offload
from fluidq.service.settings import Settings
from fluidq.service.wire import batch_parts
from fluidq.service.wire.failures import internal_error

_ATTEMPTS = 2


class Runner:
    """Without other `helpers`, the parts of a batch or a sweep go to its own processes."""

    def __init__(self, settings: Settings, cache: Cache, helpers: Helpers | None = None) -> None:
        self._settings = settings
        self._cache = cache
        self._helpers = helpers or self
        self._free = {lane: asyncio.Semaphore(settings.workers) for lane in Lane}
        self._idle: dict[Lane, list[Slot]] = {lane: [] for lane in Lane}
        self._slots: list[Slot] = []
        self.running = dict.fromkeys(Lane, 0)

    async def start(self) -> None:
        """Bring up one process in each lane. The others start when they are first needed."""
        for lane in Lane:
            async with self._slot(lane) as slot:
                await slot.call(child.drop)

    async def aclose(self) -> None:
        await asyncio.gather(*(slot.aclose() for slot in self._slots))

    async def check_ready(self) -> None:
        """An idle process of the quick lane must answer. If all are busy, they are alive."""
        if not self.has_room(Lane.QUICK):
            return None
        async with self._slot(Lane.QUICK) as slot:
            for _ in range(_ATTEMPTS):
                with suppress(SolverDiedError):
                    return await slot.call(child.drop)
        raise refusals.cannot_start()

    def has_room(self, lane: Lane) -> bool:
        return not self._free[lane].locked()

    async def idle(self, lane: Lane) -> int:
        return self._settings.workers - self.running[lane]

    async def run(
        self,
        task: Task,
        progress: Progress,
        found_meanwhile: Callable[[], Awaitable[Answer | None]] | None = None,
    ) -> Answer:
        """Wait for a free process, solve unless the answer has been found, and cache it."""
        async with self._slot(task.lane) as slot:
            if found_meanwhile and (found := await found_meanwhile()):
                return found
            slot.progress.value = 0
            progress.cell, began = slot.progress, time.perf_counter()
            try:
                answer = await self._supervise(task, slot, progress)
            finally:
                progress.cell = c_double(slot.progress.value)
        if not answer.cached:
            seconds = round(time.perf_counter() - began, 4)
            log("solved", operation=task.operation, lane=task.lane, seconds=seconds)
            if not (task.is_part or task.no_store):
                await self._cache.put(answer.key, answer.body)
        return answer

    @asynccontextmanager
    async def _slot(self, lane: Lane) -> AsyncIterator[Slot]:
        longest_wait = self._settings.job_queue_timeout if lane is Lane.JOBS else None
        try:
            async with asyncio.timeout(longest_wait):
                await self._free[lane].acquire()
        except TimeoutError:
            raise refusals.never_started() from None
        if not self._idle[lane]:
            self._slots.append(Slot(lane, self._settings))
            self._idle[lane].append(self._slots[-1])
        slot = self._idle[lane].pop()
        self.running[lane] += 1
        try:
            yield slot
        finally:
            self.running[lane] -= 1
            self._idle[lane].append(slot)
            self._free[lane].release()

    async def _supervise(self, task: Task, slot: Slot, progress: Progress) -> Answer:
        try:
            async with asyncio.timeout(task.time_limit):
                for _ in range(_ATTEMPTS):
                    try:
                        return await self._solve(task, slot, progress)
                    except SolverDiedError as death:
                        log("solver_died", logging.WARNING, reason=str(death))
        except TimeoutError:
            raise refusals.timed_out(task) from None
        except (ProblemError, OverrunError):
            raise
        except Exception:
            log_fault()
            raise internal_error() from None
        if task.lane is Lane.TRIAL:
            # The jobs ahead may have held the memory that it needed, so let it wait for its turn.
            raise OverrunError
        raise refusals.kept_dying("solver process")

    async def _solve(self, task: Task, slot: Slot, progress: Progress) -> Answer:
        if task.is_part:
            return Answer(await slot.call(child.answer, task), task.media_type, "", cached=False)
        if task.lane is Lane.QUICK:
            key, body = await slot.call(child.attempt, task, self._settings.quick_seconds)
            return Answer(body, task.media_type, key, cached=False)
        # The key of a large body is known only now. The process keeps what it has parsed.
        key = await slot.call(child.prepare, task)
        if not task.fresh and (found := await self._cache.get(key)) is not None:
            await slot.call(child.drop)
            return Answer(found, task.media_type, key, cached=True)
        if task.lane is Lane.TRIAL:
            body = await slot.call(child.finish_within, self._settings.trial_seconds)
        else:
            body = await self._spread(task, slot, progress) or await slot.call(child.finish)
        return Answer(body, task.media_type, key, cached=False)

    async def _spread(self, task: Task, slot: Slot, progress: Progress) -> bytes | None:
        """The answer to the task that `slot` has read, if other processes can help with it."""
        progress.parts = []
        idle = await self._helpers.idle(task.lane) if child.may_split(task.operation) else 0
        pieces = await slot.call(child.split, PARTS_BY_PROCESS * (idle + 1)) if idle else []
        if not pieces:
            return None

        async def own(part: Task, part_progress: Progress) -> bytes:
            slot.progress.value, part_progress.cell = 0, slot.progress
            return await slot.call(child.answer, part)

        part = partial(replace, task, fresh=True, is_part=True)
        parts = [part(body=each) if isinstance(each, bytes) else part(span=each) for each in pieces]
        spreading = Spreading(parts, progress, self._settings.limits)
        answers = await spreading.answers(own, self._helpers, min(idle, len(parts) - 1))
        if parts[0].span:
            return await slot.call(child.answer, task, answers)
        join = partial(batch_parts.join, answers, task.media_type)
        return await offload(sum(map(len, answers)), join)
