"""The measures of one model at many buffer sizes.

All that does not depend on the buffer is done once: the lower regimes, and the doublings of the
top one, whose limit is K and Ψ. Each size then widens the slab of the size before it.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Indices
from solver.errors import FluidError, NumericalFailureError
from solver.kernels.balance import balance, imbalance
from solver.kernels.integrals import Integrals
from solver.kernels.ladder import natural_width
from solver.kernels.motion import Motion, censor
from solver.kernels.slab import Slab
from solver.kernels.spans import Span, Spans
from solver.kernels.thin import refinement
from solver.model import FluidModel
from solver.results import Measures
from solver.stationary import checks
from solver.stationary.borders import roles_of
from solver.stationary.density import normalise
from solver.stationary.layers import Stretch, build_layers
from solver.stationary.measures import measures
from solver.stationary.solution import solve
from solver.stationary.stability import require_motion
from solver.stationary.unknowns import chain_and_pace

_MOST_RUNGS = 48
_MOST_BYTES = 2**30


def solve_buffers(model: FluidModel, buffers: Iterable[float]) -> Iterator[Measures | FluidError]:
    """The measures at each buffer size, in order.

    A size gives an error in their place if it has no answer, or none without a warning.
    """
    sizes = list(buffers)
    sweep = _Sweep(model, sizes)
    ascending = iter(np.argsort(sizes).tolist())
    found: dict[int, Measures | FluidError] = {}
    for index in range(len(sizes)):
        while index not in found:
            following = next(ascending)
            try:
                found[following] = sweep.measures(replace(model, buffer=sizes[following]))
            except FluidError as error:
                found[following] = error
        yield found.pop(index)


@dataclass(frozen=True, eq=False)
class _Top:
    """The last regime, as a `Stretch`."""

    regimes: Indices
    span: Span

    @property
    def slab(self) -> Slab:
        return self.span.slab

    @property
    def condition(self) -> float:
        return self.span.condition

    def integrate(self, entries: Floats, order: int) -> Integrals:
        return self.span.integrate(entries)


class _Sweep:
    @np.errstate(all="ignore")
    def __init__(self, model: FluidModel, sizes: list[float]) -> None:
        self._spans: Spans | None = None
        # A fault that all sizes share is left to their own solves, which report it.
        with suppress(FluidError):
            require_motion(model)
            top = model.regimes[-1]
            motion = censor(top.generator[None], top.rates[None], top.variances[None])
            self._narrowest, self._widest = _shared_widths(motion)
            widths = [size - top.lower for size in sizes if self._shares(size - top.lower)]
            if len(widths) > 2:
                self._below = build_layers(model.regimes[:-1])
                self._spans = Spans(motion, max(widths))

    @np.errstate(all="ignore")
    def measures(self, model: FluidModel) -> Measures:
        """Sizes must come in ascending order."""
        width = model.buffer - model.regimes[-1].lower
        if self._spans and self._shares(width):
            top = _Top(np.array([len(model.regimes) - 1]), self._spans.widen_to(width))
            with suppress(NumericalFailureError):
                if found := _measures_from(model, [*self._below, top]):
                    return found
        solution = solve(model)
        if doubts := solution.warnings[len(model.warnings) :]:
            raise NumericalFailureError(doubts[0].detail)
        return solution.measures

    def _shares(self, width: float) -> bool:
        return self._narrowest <= width <= self._widest


def _shared_widths(motion: Motion) -> tuple[float, float]:
    """A narrower regime needs thinner slabs of its own, and a wider one too much memory."""
    thin = float(natural_width(motion)[0])
    rungs = min(_MOST_BYTES // (16 * (motion.size + motion.brownian) ** 2), _MOST_RUNGS)
    return math.ldexp(thin, refinement(motion)), thin * 2.0**rungs


def _measures_from(model: FluidModel, stretches: list[Stretch]) -> Measures | None:
    roles = roles_of(model)
    chain, pace = chain_and_pace(model, roles, stretches)
    if (unknowns := balance(chain, pace)) is None:
        return None
    density = normalise(model, roles, stretches, unknowns)
    if checks.error_estimate(density, imbalance(chain, unknowns)) > checks.WARNED_ERROR:
        return None
    return measures(density)
