"""Mean drifts, and the two ways in which a model can lack an answer before any is sought."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import NoUniqueSolutionError, UnstableModelError
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.linalg.stationary_vector import stationary_vectors_of
from fluidq.solver.model import FluidModel, Regime
from fluidq.solver.results import Stability

_NAMES_SHOWN = 8


class Drifts:
    """Mean drifts, found for all the regimes at once when the first is asked for."""

    def __init__(self, regimes: Sequence[Regime]) -> None:
        self._regimes = regimes

    def by_class(self, regime: Regime) -> Floats:
        """The mean drift in each closed class of live states; 0 where rounding hides its sign."""
        return np.array(self._by_regime[regime])

    def means(self, model: FluidModel) -> tuple[float | None, ...]:
        drifts = (self._by_regime[regime] for regime in model.regimes)
        return tuple(drift[0] if len(drift) == 1 else None for drift in drifts)

    def is_stable(self, model: FluidModel) -> bool:
        last = model.regimes[-1]
        return math.isfinite(last.upper) or all(drift < 0 for drift in self._by_regime[last])

    @cached_property
    @np.errstate(all="ignore")
    def _by_regime(self) -> dict[Regime, list[float]]:
        by_size = defaultdict(list)
        for regime in self._regimes:
            live = regime.live
            by_size[len(regime.rates) if live is None else np.count_nonzero(live)].append(regime)
        drifts: dict[Regime, list[float]] = {regime: [] for regime in by_size.pop(0, ())}
        for alike in by_size.values():
            found = _by_class([regime.live_part()[1:] for regime in alike])
            drifts.update(zip(alike, found, strict=True))
        return drifts


def _by_class(dynamics: Sequence[tuple[Floats, Floats]]) -> list[list[float]]:
    """For generators of one size, each with its rates: the mean drift in each closed class."""
    # Regimes that share a generator share its stationary vectors.
    generators = {id(generator): generator for generator, _ in dynamics}
    found = dict(zip(generators, stationary_vectors_of([*generators.values()]), strict=True))
    classes = [found[id(generator)] for generator, _ in dynamics]
    counts, vectors = list(map(len, classes)), np.concatenate(classes)
    rates = np.array([rates for _, rates in dynamics]).repeat(counts, axis=0)
    drifts = np.vecdot(vectors, rates)
    drifts[abs(drifts) <= 32 * EPS * np.vecdot(vectors, abs(rates))] = 0.0
    each = iter(drifts.tolist())
    return [[*islice(each, count)] for count in counts]


def assess(model: FluidModel) -> Stability:
    """Mean drifts and stability, with no solve."""
    drifts = Drifts(model.regimes)
    return Stability(drifts.means(model), drifts.is_stable(model))


def require_motion(model: FluidModel) -> None:
    """Refuse a model whose level can stop for ever inside a regime: any level there would do."""
    for regime in model.regimes:
        if np.count_nonzero(regime.rates) == len(regime.rates):
            continue
        can_move = reachable(regime.generator.T, (regime.rates != 0) | (regime.variances > 0))
        if regime.live is not None:
            can_move |= ~regime.live
        if not can_move.all():
            raise NoUniqueSolutionError(
                f"Between levels {regime.lower:g} and {regime.upper:g} the level never moves "
                f"again once the chain is in {name_states(model, np.flatnonzero(~can_move))}, so "
                "the answer depends on where it starts. Give one of these states a rate, a "
                "variance or a transition to a state that has one."
            )


def require_stability(model: FluidModel, drifts: Drifts) -> None:
    if drifts.is_stable(model):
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
