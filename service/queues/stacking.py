"""Answers many questions in turn, with the small models among them solved as stacks."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from fluidq.service.queues.models import form_of
from fluidq.service.queues.protocols import Queue
from fluidq.solver import FluidError, FluidModel
from fluidq.solver.stationary.together import MOST_CELLS, MOST_STATES, solve_together

Result = TypeVar("Result")

Work = Generator[Queue, None, Result]
"""Yields its queue, once at most, just before it solves it. It then rewaiting its result."""

_MOST_WAITING = 1024


def in_stacks(works: Iterable[Work[Result]]) -> Iterator[Result]:
    """The results, in order. Work on a small model waits for others to share its solve."""
    waiting: list[_Pending[Result]] = []
    cells = 0
    for work in works:
        waiting.append(item := _Pending(work))
        cells += len(item.form.regimes) * item.form.size**2 if item.form else 0
        if not 0 < cells < MOST_CELLS or len(waiting) == _MOST_WAITING:
            yield from _finish(waiting)
            waiting, cells = [], 0
    yield from _finish(waiting)


def alone(work: Work[Result]) -> Result:
    """Runs one piece of work to its end, with no stack."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: Result = end.value
            return result


class _Pending(Generic[Result]):
    """Work that has either ended, or waits for the solve of `form`."""

    def __init__(self, work: Work[Result]) -> None:
        self.work = work
        self.form: FluidModel | None = None
        try:
            self.queue = next(work)
        except StopIteration as end:
            self.result: Result = end.value
            return
        self.form = _small_form(self.queue)
        if self.form is None:
            self.result = alone(work)


def _small_form(queue: Queue) -> FluidModel | None:
    """None if building it fails: the work then raises that error itself."""
    if queue.size <= MOST_STATES:
        with suppress(FluidError, ArithmeticError):
            return form_of(queue)
    return None


def _finish(waiting: list[_Pending[Result]]) -> Iterator[Result]:
    solutions = iter(solve_together([item.form for item in waiting if item.form]))
    for item in waiting:
        if item.form and (solution := next(solutions)):
            item.queue.take(solution)
        yield alone(item.work) if item.form else item.result
