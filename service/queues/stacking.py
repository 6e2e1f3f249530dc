"""Answers many questions in turn, with the small models among them solved as stacks."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from fluidq.service.queues.models import Queue, form_of
from fluidq.solver import FluidError, FluidModel
from fluidq.solver.stationary.together import MOST_CELLS, MOST_STATES, solve_together
from fluidq.solver.systems.large.system import LargeSystem

Result = TypeVar("Result")

Work = Generator[Queue, None, Result]
"""Yields its queue, once at most, just before it solves it. It then returns its result."""

_MOST_WAITING = 1024


def in_stacks(works: Iterable[Work[Result]]) -> Iterator[Result]:
    """The results, in order. Work on a small model waits for others to share its solve."""
    turns: list[_Turn[Result]] = []
    cells = 0
    for work in works:
        turns.append(turn := _Turn(work))
        cells += len(turn.form.regimes) * turn.form.size**2 if turn.form else 0
        if not 0 < cells < MOST_CELLS or len(turns) == _MOST_WAITING:
            yield from _finish(turns)
            turns, cells = [], 0
    yield from _finish(turns)


def alone(work: Work[Result]) -> Result:
    """The result of one piece of work, from wherever it stands."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: Result = end.value
            return result


class _Turn(Generic[Result]):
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
    """A fault is left for the work to meet again, and to report."""
    if queue.size <= MOST_STATES and not isinstance(queue, LargeSystem):
        with suppress(FluidError, ArithmeticError):
            return form_of(queue)
    return None


def _finish(turns: list[_Turn[Result]]) -> Iterator[Result]:
    solutions = iter(solve_together([turn.form for turn in turns if turn.form]))
    for turn in turns:
        if turn.form and (solution := next(solutions)):
            turn.queue.take(solution)
        yield alone(turn.work) if turn.form else turn.result
