"""Spreads the parts of a batch or a sweep over solver processes that would otherwise be idle.

The process that holds the task works through the parts itself, and helpers take from the same
list. So the task never waits for a helper that is not at work, and needs none to end.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from ctypes import c_double
from typing import Protocol

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.service.execution.progress import Progress
from fluidq.service.execution.task import Answer, Lane, Task
from fluidq.service.wire.batch_parts import check_answer_bytes

PARTS_BY_PROCESS = 3
"""More parts would balance the processes better, but fewer models would be solved as one stack."""

_POLL_SECONDS = 0.25


class Helpers(Protocol):
    """The other solver processes of the service."""

    async def idle(self, lane: Lane) -> int: ...

    async def run(self, task: Task, progress: Progress) -> Answer:
        """Cancelling the wait stops the work."""


class Spreading:
    def __init__(self, parts: Sequence[Task], progress: Progress, limits: Limits) -> None:
        self._parts, self._limits = parts, limits
        self._progress = progress.parts = [Progress() for _ in parts]
        self._waiting = deque(range(len(parts)))
        self._assigned: dict[asyncio.Task[None] | None, int] = {}
        self._answers: dict[int, bytes] = {}

    async def answers(
        self, own: Callable[[Task, Progress], Awaitable[bytes]], helpers: Helpers, count: int
    ) -> list[bytes]:
        """Those of all parts, in order, from `own` and from `count` helpers."""
        helping = {asyncio.create_task(self._help(helpers)) for _ in range(count)}
        try:
            while len(self._answers) < len(self._parts):
                if (index := self._next_part()) is not None:
                    self._progress[index] = progress = Progress()
                    self._keep(index, await own(self._parts[index], progress))
                else:
                    await asyncio.wait(
                        helping, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED"
                    )
                for helper in [each for each in helping if each.done()]:
                    helping.remove(helper)
                    if not helper.cancelled():
                        helper.result()
        finally:
            for helper in helping:
                helper.cancel()
        return [self._answers[index] for index in range(len(self._parts))]

    def _next_part(self) -> int | None:
        """An unassigned part, or else one taken back from a helper that is not running it."""
        if self._waiting:
            return self._waiting.popleft()
        for helper, index in self._assigned.items():
            if helper and not self._progress[index].started:
                helper.cancel()
                return self._assigned.pop(helper)
        return None

    async def _help(self, helpers: Helpers) -> None:
        helper = asyncio.current_task()
        while self._waiting:
            self._assigned[helper] = index = self._waiting.popleft()
            try:
                answer = await helpers.run(self._parts[index], self._progress[index])
            except ProblemError as error:
                if error.problem.status < 500:
                    raise
                # The fault is the service's, so the part goes to another.
                return self._waiting.append(index)
            finally:
                self._assigned.pop(helper, None)
            self._keep(index, answer.body)
        return None

    def _keep(self, index: int, answer: bytes) -> None:
        self._answers[index], self._progress[index] = answer, Progress(c_double(1))
        check_answer_bytes(sum(map(len, self._answers.values())), self._limits)
