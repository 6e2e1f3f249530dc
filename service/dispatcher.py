"""The way of a request: bytes, cache, executor, reply."""

import asyncio
import hashlib
from dataclasses import dataclass, replace
from typing import Any

from cachetools import LRUCache

from schemas.jobs import Job
from schemas.problem import ProblemError
from service.cache import Cache
from service.execution import refusals
from service.execution.executor import Executor
from service.execution.flights import Flights
from service.execution.runner import Watch
from service.execution.task import Answer, Lane, OverrunError, Task
from service.logs import request_id
from service.offload import offload
from service.operations import Operation, cache_key, read_request
from service.settings import Settings

# Parsing holds the GIL, and with it every other request. Longer bodies are left to the solvers.
_SHORT_BODY = 32 * 1024
_HEAD = 8 * 1024
_REMEMBERED_BODIES = 4096


@dataclass(frozen=True)
class Question:
    """What a client has sent. `fresh` asks for a solve of its own."""

    operation: Operation[Any]
    media_type: str
    body: bytes
    fresh: bool

    @property
    def is_short(self) -> bool:
        return len(self.body) <= _SHORT_BODY

    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.body).hexdigest()
        return f"{self.operation.name}:{self.media_type}:{digest}"


class Dispatcher:
    def __init__(self, settings: Settings, cache: Cache, executor: Executor) -> None:
        self._settings = settings
        self._cache = cache
        self._executor = executor
        self._flights = Flights(self._execute)
        # A body that has been seen before, byte for byte, is not parsed again for its key.
        self._keys = LRUCache[str, str](_REMEMBERED_BODIES)

    async def look_up(self, question: Question) -> tuple[Task, Answer | None]:
        """The task that would answer a question, and its answer if the cache has that."""
        fingerprint = await offload(len(question.body), question.fingerprint)
        key = self._keys.get(fingerprint) or self._read_key(question)
        task = Task(
            operation=question.operation.name,
            media_type=question.media_type,
            body=question.body,
            identity=key if key and question.is_short else fingerprint,
            fresh=question.fresh,
            lane=Lane.QUICK if question.is_short else Lane.LARGE,
            time_limit=self._settings.request_timeout,
            request_id=request_id.get(),
        )
        if key:
            self._keys[fingerprint] = key
            if not question.fresh and (body := await self._cache.get(key)) is not None:
                return task, Answer(body, question.media_type, key, cached=True)
        return task, None

    async def answer(self, task: Task) -> Answer:
        """Solve within the time limit, which includes the wait in the queue."""
        try:
            async with asyncio.timeout(task.time_limit):
                with self._flights.join(task) as flight:
                    return await flight.answer()
        except TimeoutError:
            raise refusals.timed_out(task) from None

    async def submit(self, task: Task, answer: Answer | None) -> Job:
        job = replace(task, lane=Lane.JOBS, time_limit=self._settings.job_timeout)
        return await self._executor.submit(job, answer)

    async def _execute(self, task: Task, _watch: Watch) -> Answer:
        try:
            answer = await self._executor.run(task)
        except OverrunError:
            answer = await self._executor.run(replace(task, lane=Lane.LARGE))
        if len(task.body) > _SHORT_BODY:
            self._keys[task.identity] = answer.key
        return answer

    def _read_key(self, question: Question) -> str | None:
        operation, limits = question.operation, self._settings.limits
        if question.is_short:
            request = read_request(operation, question.body, limits)
            return cache_key(operation, request, question.media_type)
        # A head that is beyond a limit by itself, such as endless brackets, needs no solver.
        try:
            read_request(operation, question.body[:_HEAD], limits)
        except ProblemError as refusal:
            if refusal.problem.code == "too_large":
                raise
        return None
