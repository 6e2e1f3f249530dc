"""Identical tasks in flight share one solve."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fluidq.service.execution.task import Answer, Task
from fluidq.service.execution.watch import Watch

Work = Callable[[Task, Watch], Coroutine[None, None, Answer]]


@dataclass
class Flight:
    work: asyncio.Task[Answer]
    watch: Watch
    waiters: int = 0

    async def answer(self) -> Answer:
        # One waiter that is cancelled must not cancel the work of the others.
        return await asyncio.shield(self.work)


class Flights:
    """The work goes on for as long as anybody waits for it, and no longer."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._flights: dict[object, Flight] = {}

    @contextmanager
    def join(self, task: Task) -> Iterator[Flight]:
        name = object() if task.fresh else task.identity
        flight = self._flights.get(name)
        if flight is None or flight.work.done():
            watch = Watch()
            flight = self._flights[name] = Flight(
                asyncio.create_task(self._work(task, watch)), watch
            )
        flight.waiters += 1
        try:
            yield flight
        finally:
            flight.waiters -= 1
            if not flight.waiters:
                flight.work.cancel()
                if self._flights.get(name) is flight:
                    del self._flights[name]
