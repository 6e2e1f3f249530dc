"""The measures of one model at many buffer sizes.

A small model's sizes are solved as one stack. A larger one's share all that does not depend on the
buffer: the lower regimes, and the slabs that the top one is put together from.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from fluidq.solver.errors import FluidError, NumericalFailureError
from fluidq.solver.model import FluidModel, with_finite_buffer
from fluidq.solver.regime.censoring import CensoredRegime, censor_regimes
from fluidq.solver.regime.doubling import natural_width
from fluidq.solver.regime.thin_slab import refinement
from fluidq.solver.results import Measures
from fluidq.solver.stationary.checks import NOISE_DOMINATES
from fluidq.solver.stationary.solution import solve
from fluidq.solver.stationary.stability import require_motion
from fluidq.solver.stationary.together import MOST_CELLS, solve_together
from fluidq.solver.stationary.top_regime import TopRegime
from fluidq.solver.stationary.transient_states import TRANSIENT_STATES

Outcome = Measures | FluidError

# Up to so many regimes × states², a stack is the quicker way.
_STACKED_CELLS = 2000
_MOST_STEPS = 48
_MOST_BYTES = 2**30
# In slabs: the memory of the thin slab's series, and of the work on one size.
_FIXED_SLABS = 30


def solve_buffers(model: FluidModel, buffers: Iterable[float]) -> Iterator[Outcome]:
    """The measures at each buffer size, in order.

    A size gives an error in their place if it has no answer, or only one that needs a warning.
    """
    is_small = len(model.regimes) * model.size**2 <= _STACKED_CELLS
    return (_as_stacks if is_small else by_shared_slabs)(model, list(buffers))


def by_shared_slabs(model: FluidModel, sizes: Sequence[float]) -> Iterator[Outcome]:
    """`solve_buffers` as it goes for a larger model. Sizes are solved in ascending order."""
    sharing = _Sharing(model, sizes)
    ascending = iter(np.argsort(sizes).tolist())
    found: dict[int, Outcome] = {}
    for index in range(len(sizes)):
        while index not in found:
            following = next(ascending)
            sized = _with_buffer(model, sizes[following])
            found[following] = sharing.measures(sized) or _alone(sized)
        yield found.pop(index)


def _as_stacks(model: FluidModel, sizes: Sequence[float]) -> Iterator[Outcome]:
    waiting = (_with_buffer(model, size) for size in sizes)
    while models := list(islice(waiting, MOST_CELLS // _STACKED_CELLS)):
        solutions = iter(solve_together([each for each in models if isinstance(each, FluidModel)]))
        for sized in models:
            solution = next(solutions) if isinstance(sized, FluidModel) else None
            yield solution.measures if solution else _alone(sized)


def _with_buffer(model: FluidModel, size: float) -> FluidModel | FluidError:
    try:
        return with_finite_buffer(model, size) or replace(model, buffer=size)
    except FluidError as error:
        return error


_HARMLESS = (TRANSIENT_STATES, NOISE_DOMINATES.code)


def _alone(model: FluidModel | FluidError) -> Outcome:
    if isinstance(model, FluidError):
        return model
    try:
        solution = solve(model)
        own = solution.warnings[len(model.warnings) :]
        cautions = [notice for notice in own if notice.code not in _HARMLESS]
        return NumericalFailureError(cautions[0].detail) if cautions else solution.measures
    except FluidError as error:
        return error


class _Sharing:
    @np.errstate(all="ignore")
    def __init__(self, model: FluidModel, sizes: Sequence[float]) -> None:
        self._top: TopRegime | None = None
        # A fault that all sizes share is left to their own solves, which report it.
        with suppress(FluidError):
            require_motion(model)
            top = model.regimes[-1]
            censored = censor_regimes([top])
            thin, room = float(natural_width(censored)[0]), _room(censored)
            # A narrower regime needs thinner slabs of its own.
            narrowest = math.ldexp(thin, max(refinement(censored), 2))
            self._widths = narrowest, thin * 2.0 ** min(room // 2, _MOST_STEPS)
            shared = [size for size in sizes if self._shares(size - top.lower)]
            if len(shared) > 2 and censored.ups and censored.rising < censored.size:
                bits = 3 if 3 * math.log2((max(shared) - top.lower) / thin) + 20 < room else 1
                self._top = TopRegime(
                    replace(model, buffer=shared[0]), censored, bits, _step(shared)
                )

    @np.errstate(all="ignore")
    def measures(self, model: FluidModel | FluidError) -> Measures | None:
        if isinstance(model, FluidError) or not self._top:
            return None
        with suppress(NumericalFailureError, ArithmeticError, np.linalg.LinAlgError):
            if self._shares(model.buffer - model.regimes[-1].lower):
                return self._top.measures(model)
        return None

    def _shares(self, width: float) -> bool:
        return self._widths[0] <= width <= self._widths[1]


def _step(sizes: Sequence[float]) -> float | None:
    """That between evenly spaced sizes."""
    distinct = np.unique(np.array(sizes, float))
    step = float(distinct[-1] - distinct[0]) / max(len(distinct) - 1, 1)
    return step if step and np.allclose(np.diff(distinct), step, rtol=1e-9, atol=0) else None


def _room(censored: CensoredRegime) -> int:
    """How many slabs may be kept."""
    return _MOST_BYTES // (16 * (censored.size + censored.brownian) ** 2) - _FIXED_SLABS
