"""The measures of one model at many buffer sizes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from solver.errors import FluidError
from solver.model import FluidModel
from solver.results import Measures
from solver.stationary.solution import solve


def solve_buffers(model: FluidModel, buffers: Iterable[float]) -> Iterator[Measures | FluidError]:
    """The measures at each buffer size, in order, or the error that the size leads to."""
    for buffer in buffers:
        try:
            yield solve(replace(model, buffer=buffer)).measures
        except FluidError as error:
            yield error
