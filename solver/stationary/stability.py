"""Mean drifts, and the two ways in which a model can lack an answer before any is sought."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import NoUniqueSolutionError, UnstableModelError
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.results import Stability

_NAMES_SHOWN = 8


class Drifts:
    """Mean drifts by regime. Regimes that share a generator share its stationary vectors."""

    def __init__(self, regimes: Sequence[Regime]) -> None:
        self._regimes = regimes
        self._vectors: dict[int, Floats] = {}

    def by_class(self, regime: Regime) -> Floats:
        """The mean drift in each closed class; zero where rounding hides its sign."""
        if (vectors := self._vectors.get(id(regime.generator))) is None:
            vectors = self._vectors[id(regime.generator)] = stationary_vectors(regime.generator)
        drifts = vectors @ regime.rates
        drifts[abs(drifts) <= 32 * EPS * (vectors @ abs(regime.rates))] = 0.0
        return drifts

    def means(self) -> tuple[float | None, ...]:
        drifts = map(self.by_class, self._regimes)
        return tuple(float(drift[0]) if len(drift) == 1 else None for drift in drifts)

    def is_stable(self) -> bool:
        last = self._regimes[-1]
        return math.isfinite(last.upper) or bool(self.by_class(last).max() < 0)


@np.errstate(all="ignore")
def assess(model: FluidModel) -> Stability:
    """Mean drifts and stability, with no solve."""
    drifts = Drifts(model.regimes)
    return Stability(drifts.means(), drifts.is_stable())


def require_motion(model: FluidModel) -> None:
    """Refuse a model whose level can stop for ever inside a regime: any level there would do."""
    for regime in model.regimes:
        if regime.rates.all():
            continue
        can_move = reachable(regime.generator.T, (regime.rates != 0) | (regime.variances > 0))
        if not can_move.all():
            raise NoUniqueSolutionError(
                f"Between levels {regime.lower:g} and {regime.upper:g} the level never moves "
                f"again once the chain is in {name_states(model, np.flatnonzero(~can_move))}, so "
                "the answer depends on where it starts. Give one of these states a rate, a "
                "variance or a transition to a state that has one."
            )


def require_stability(model: FluidModel, drifts: Drifts) -> None:
    if drifts.is_stable():
        return
    last = model.regimes[-1]
    by_class = drifts.by_class(last)
    where = f" above level {last.lower:g}" if last.lower else ""
    where += " in one closed class of states" if len(by_class) > 1 else ""
    raise UnstableModelError(
        f"The mean drift{where} is {by_class.max():.6g}, and an infinite buffer needs it below "
        "zero: the level grows without bound. Lower the inflow, raise the outflow, or give a "
        "finite buffer."
    )


def name_states(model: FluidModel, states: Iterable[int]) -> str:
    names = [model.labels[state] for state in states]
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f"states {{{', '.join(names[:_NAMES_SHOWN])}{more}}}"
