"""The measures of one model at many buffer sizes.

All that does not depend on the buffer is done once: the lower regimes, and the doublings of the
top one, whose limit is K and Ψ. Each size then widens the slab of the size before it.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import FluidError, NumericalFailureError
from fluidq.solver.linalg.stationary_vector import balance, imbalance
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.censoring import CensoredRegime, censor
from fluidq.solver.regime.doubling import natural_width
from fluidq.solver.regime.integrals import Integrals
from fluidq.solver.regime.moment_slab import MomentSlab, MomentSlabs
from fluidq.solver.regime.slab import Slab
from fluidq.solver.regime.thin_slab import refinement
from fluidq.solver.results import Measures
from fluidq.solver.stationary import checks
from fluidq.solver.stationary.borders import stacked_roles
from fluidq.solver.stationary.density import normalise
from fluidq.solver.stationary.layers import Stretch, build_layers
from fluidq.solver.stationary.measures import measures, moments
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.stationary.solution import solve
from fluidq.solver.stationary.stability import require_motion
from fluidq.solver.stationary.transient_states import TRANSIENT_STATES
from fluidq.solver.stationary.unknowns import chain_and_pace

_MOST_STEPS = 48
_MOST_BYTES = 2**30


def solve_buffers(model: FluidModel, buffers: Iterable[float]) -> Iterator[Measures | FluidError]:
    """The measures at each buffer size, in order.

    A size gives an error in their place if it has no answer, or none without a doubt.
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
    widened: MomentSlab

    @property
    def slab(self) -> Slab:
        return self.widened.slab

    @property
    def conditions(self) -> Floats:
        return np.array([self.widened.condition])

    def integrate(self, entries: Floats, order: int) -> Integrals:
        return self.widened.integrate(entries)


class _Sweep:
    @np.errstate(all="ignore")
    def __init__(self, model: FluidModel, sizes: list[float]) -> None:
        self._slabs: MomentSlabs | None = None
        # A fault that all sizes share is left to their own solves, which report it.
        with suppress(FluidError):
            require_motion(model)
            top = model.regimes[-1]
            censored = censor(top.generator[None], top.rates[None], top.variances[None])
            self._narrowest, self._widest = _shared_widths(censored)
            widths = [size - top.lower for size in sizes if self._shares(size - top.lower)]
            if len(widths) > 2:
                self._below = build_layers(model.regimes[:-1])
                self._slabs = MomentSlabs(censored, max(widths))

    @np.errstate(all="ignore")
    def measures(self, model: FluidModel) -> Measures:
        """Sizes must come in ascending order."""
        width = model.buffer - model.regimes[-1].lower
        if self._slabs and self._shares(width):
            top = _Top(np.array([len(model.regimes) - 1]), self._slabs.widen_to(width))
            with suppress(NumericalFailureError):
                if found := _measures_from(model, [*self._below, top]):
                    return found
        solution = solve(model)
        own = solution.warnings[len(model.warnings) :]
        if doubts := [notice for notice in own if notice.code != TRANSIENT_STATES]:
            raise NumericalFailureError(doubts[0].detail)
        return solution.measures

    def _shares(self, width: float) -> bool:
        return self._narrowest <= width <= self._widest


def _shared_widths(censored: CensoredRegime) -> tuple[float, float]:
    """A narrower regime needs thinner slabs of its own, and a wider one too much memory."""
    thin = float(natural_width(censored)[0])
    steps = min(_MOST_BYTES // (16 * (censored.size + censored.brownian) ** 2), _MOST_STEPS)
    return math.ldexp(thin, refinement(censored)), thin * 2.0**steps


def _measures_from(model: FluidModel, stretches: list[Stretch]) -> Measures | None:
    stack = ModelStack([model])
    roles = stacked_roles(stack)
    chain, pace = chain_and_pace(stack, roles, stretches)
    unknowns, found = balance(chain, pace)
    density = normalise(stack, roles, stretches, unknowns)
    errors = checks.errors(density, imbalance(chain, unknowns))
    if not (found[0] and errors.estimate[0] <= checks.WARNED_ERROR):
        return None
    return measures(density, moments(density, 1)[:, 0])[0]
