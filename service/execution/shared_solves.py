"""Identical tasks under way share one solve."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fluidq.service.execution.progress import Progress
from fluidq.service.execution.task import Answer, Task

Work = Callable[[Task, Progress], Coroutine[None, None, Answer]]


@dataclass
class SharedSolve:
    work: asyncio.Task[Answer]
    progress: Progress
    waiters: int = 0

    async def answer(self) -> Answer:
        # One waiter that is cancelled must not cancel the work of the others.
        return await asyncio.shield(self.work)


class SharedSolves:
    """The work goes on for as long as anybody waits for it, and no longer."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._solves: dict[object, SharedSolve] = {}

    @contextmanager
    def join(self, task: Task) -> Iterator[SharedSolve]:
        name = object() if task.fresh else (task.identity, task.no_store)
        solve = self._solves.get(name)
        if solve is None or solve.work.done():
            progress = Progress()
            solve = self._solves[name] = SharedSolve(
                asyncio.create_task(self._work(task, progress)), progress
            )
        solve.waiters += 1
        try:
            yield solve
        finally:
            solve.waiters -= 1
            if not solve.waiters:
                solve.work.cancel()
                if self._solves.get(name) is solve:
                    del self._solves[name]
