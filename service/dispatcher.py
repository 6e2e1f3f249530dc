"""The way of a request: bytes, cache, executor, reply."""

import asyncio
import hashlib
from dataclasses import dataclass, replace

from cachetools import LRUCache

from fluidq.schemas.jobs import Job
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import ProblemError
from fluidq.service.cache import Cache
from fluidq.service.execution import refusals
from fluidq.service.execution.executor import Executor
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.shared_solves import SharedSolves
from fluidq.service.execution.task import Answer, Lane, OverrunError, Task
from fluidq.service.logs import request_id
from fluidq.service.offload import offload
from fluidq.service.settings import Settings
from fluidq.service.wire.reading import cache_key, read_request

# Parsing holds the GIL, and with it every other request. Longer bodies are left to the solvers.
_SHORT_BODY = 32 * 1024
# A longer batch would most likely overrun the quick lane, and have to begin again.
_QUICK_BATCH = 8 * 1024
# So much of a long body is checked in the API process.
_HEAD = 8 * 1024
_REMEMBERED_BODIES = 4096


@dataclass(frozen=True)
class RawRequest:
    """What a client has sent. `Task` explains `fresh` and `no_store`."""

    operation: Operation
    media_type: str
    body: bytes
    fresh: bool
    no_store: bool

    @property
    def is_short(self) -> bool:
        return len(self.body) <= _SHORT_BODY

    @property
    def lane(self) -> Lane:
        most = _QUICK_BATCH if self.operation.name == "batch" else _SHORT_BODY
        return Lane.QUICK if len(self.body) <= most else Lane.LARGE

    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.body).hexdigest()
        return f"{self.operation.name}:{self.media_type}:{digest}"


class Dispatcher:
    def __init__(self, settings: Settings, cache: Cache, executor: Executor) -> None:
        self._settings = settings
        self._cache = cache
        self._executor = executor
        self._solves = SharedSolves(self._execute)
        # A body that has been seen before, byte for byte, is not parsed again for its key.
        self._keys = LRUCache[str, str](_REMEMBERED_BODIES)

    async def look_up(self, raw: RawRequest) -> tuple[Task, Answer | None]:
        """The task that would answer a request, and its answer if the cache has that."""
        fingerprint = await offload(len(raw.body), raw.fingerprint)
        key = self._keys.get(fingerprint) or self._read_key(raw)
        task = Task(
            operation=raw.operation.name,
            media_type=raw.media_type,
            body=raw.body,
            identity=key if key and raw.is_short else fingerprint,
            fresh=raw.fresh,
            lane=raw.lane,
            time_limit=self._settings.request_timeout,
            request_id=request_id.get(),
            no_store=raw.no_store,
            fingerprint=fingerprint,
            key=key or "",
        )
        if key:
            self._keys[fingerprint] = key
            if not raw.fresh and (body := await self._cache.get(key)) is not None:
                return task, Answer(body, raw.media_type, key, cached=True)
        return task, None

    async def answer(self, task: Task) -> Answer:
        """Solve within the time limit, which includes the wait in the queue."""
        try:
            async with asyncio.timeout(task.time_limit):
                with self._solves.join(task) as solve:
                    return await solve.answer()
        except TimeoutError:
            raise refusals.timed_out(task) from None

    async def submit(self, task: Task, answer: Answer | None, idempotency_key: str) -> Job:
        limit = self._settings.job_timeout
        job = replace(task, lane=Lane.JOBS, time_limit=limit, idempotency_key=idempotency_key)
        return await self._executor.submit(job, answer)

    async def _execute(self, task: Task, _progress: Progress) -> Answer:
        try:
            answer = await self._executor.run(task)
        except OverrunError:
            answer = await self._executor.run(replace(task, lane=Lane.LARGE))
        if len(task.body) > _SHORT_BODY:
            self._keys[task.identity] = answer.key
        return answer

    def _read_key(self, raw: RawRequest) -> str | None:
        operation, limits = raw.operation, self._settings.limits
        if raw.is_short:
            request = read_request(operation, raw.body, limits)
            return cache_key(operation, request, raw.media_type)
        # A head that is beyond a limit by itself, such as endless brackets, needs no solver.
        try:
            read_request(operation, raw.body[:_HEAD], limits)
        except ProblemError as refusal:
            if refusal.problem.code == "too_large":
                raise
        return None
