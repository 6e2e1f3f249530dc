"""The first-in-first-out delay of an admitted drop of fluid, in the stationary queue."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from solver.arrays import EPS, Floats
from solver.errors import InvalidModelError, UnsupportedError
from solver.model import FluidModel
from solver.passage.modulated import modulated_tails
from solver.passage.times import read_times
from solver.stationary.solution import Solution, solve

Tails = Callable[[Floats], tuple[Floats, Floats]]

_SUPPORTED = (
    "The delay is available for first-order models given by inflow and outflow, either with one "
    "constant outflow (any buffer, any thresholds) or with an outflow that depends on the state "
    "(infinite buffer, no thresholds)."
)


@dataclass(frozen=True, eq=False)
class Delay:
    """The distribution of the delay. Both of its tails are right to their own size."""

    solution: Solution
    mean: float
    _tails: Tails = field(repr=False)
    _top_speed: float = field(repr=False)

    @np.errstate(all="ignore")
    def tails(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """P(delay ≤ t) and P(delay > t), for the price of one."""
        times = read_times(times)
        cdf, ccdf = np.clip(self._tails(np.maximum(times, 0.0)), 0.0, 1.0)
        return np.where(times < 0, 0.0, cdf), np.where(times < 0, 1.0, ccdf)

    def cdf(self, times: ArrayLike) -> Floats:
        return self.tails(times)[0]

    def ccdf(self, times: ArrayLike) -> Floats:
        return self.tails(times)[1]

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """For each probability, the least delay whose cdf reaches it."""
        shares = np.array(probabilities, np.float64).ravel()
        # No drop is served faster than at top speed, so the level's quantiles tell the extremes.
        extremes = self.solution.quantiles(shares) / self._top_speed
        return np.array(
            [self._quantile(p) if p < 1 else end for p, end in zip(shares, extremes, strict=True)]
        )

    @np.errstate(all="ignore")
    def _quantile(self, probability: float) -> float:
        def excess(time: float) -> float:
            cdf, ccdf = np.maximum(self.tails([time]), np.finfo(float).tiny)[:, 0]
            return float(
                np.log(cdf / probability if probability < 0.5 else (1 - probability) / ccdf)
            )

        if excess(0.0) >= 0:
            return 0.0
        low, high = 0.0, self.mean / float(self.ccdf([0.0])[0])
        while excess(high) < 0:
            low, high = high, 2 * high
        time = brentq(excess, low, high, xtol=np.finfo(float).tiny, rtol=1e-13, maxiter=2000)
        atoms = np.array([border.level for border in self.solution.model.borders]) / self._top_speed
        atoms = atoms[abs(atoms - time) <= 1e-12 * time]
        return float(atoms[0] if atoms.size else time)


@np.errstate(all="ignore")
def delay(model: FluidModel, solution: Solution | None = None) -> Delay:
    """The delay in `model`. Pass its stationary `solution` if it is at hand."""
    speed = _constant_outflow(model)
    solution = solution or solve(model)
    throughput, mean = solution.measures.throughput, solution.measures.mean_delay
    if not throughput or mean is None:
        raise InvalidModelError(
            "No fluid passes through this queue, so no drop has a delay. Give it some inflow "
            "and some outflow."
        )
    inflow, outflow = model.regimes[0].inflow, model.regimes[0].outflow
    assert inflow is not None and outflow is not None
    prompt = float(solution.masses[0].per_state @ inflow) / throughput
    if speed is None:
        tails = modulated_tails(solution, inflow / throughput, outflow, prompt)
        return Delay(solution, mean, tails, float(outflow.max()))
    levels = np.array([border.level for border in model.borders])
    tails = partial(_level_tails, solution, levels, speed, speed / throughput, prompt)
    return Delay(solution, mean, tails, speed)


def _constant_outflow(model: FluidModel) -> float | None:
    """The model's one outflow, or None where it is modulated. Other models are refused."""
    outflows = [regime.outflow for regime in model.regimes if regime.outflow is not None]
    if not outflows:
        raise UnsupportedError(f"This model gives net rates only. {_SUPPORTED}", ("rates",))
    for index, regime in enumerate(model.regimes):
        if regime.variances.any():
            path = ("thresholds", index - 1, "variances") if index else ("variances",)
            raise UnsupportedError(f"This model has Brownian states. {_SUPPORTED}", path)
    if np.ptp(outflows) <= 2 * EPS * np.max(outflows):
        return float(outflows[0][0])
    if model.thresholds:
        detail = f"This model has thresholds and an outflow that varies. {_SUPPORTED}"
        raise UnsupportedError(detail, ("thresholds",))
    if np.isfinite(model.buffer):
        detail = f"This model has a finite buffer and an outflow that varies. {_SUPPORTED}"
        raise UnsupportedError(detail, ("buffer",))
    return None


def _level_tails(
    solution: Solution, borders: Floats, speed: float, weight: float, prompt: float, times: Floats
) -> tuple[Floats, Floats]:
    """With a constant outflow, a drop that finds the level x waits x/speed.

    As much fluid crosses a level upward as downward, so at every level above 0, resting ones
    included, fluid is admitted at the mean rate `speed`. Drops thus see the law of the level,
    times `weight`, but for the share `prompt` that passes an empty buffer.
    """
    levels = np.minimum(speed * times, np.finfo(float).max)
    # A time that is meant to be border/speed must not miss that border's atom by rounding.
    reached = borders[np.searchsorted(borders * (1 - 4 * EPS), levels, side="right") - 1]
    curves = solution.curves(np.append(0.0, np.maximum(levels, reached)))
    empty, busy = curves.cdf[0], curves.ccdf[0]
    between = curves.cdf[1:] - empty if empty < busy else busy - curves.ccdf[1:]
    return prompt + weight * between, weight * curves.ccdf[1:]
