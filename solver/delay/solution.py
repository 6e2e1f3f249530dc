"""The first-in-first-out delay of an admitted drop of fluid, in the stationary queue."""

from dataclasses import dataclass, field
from functools import cache, partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from fluidq.solver.arguments import read_times
from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.delay.age_process import age_tails
from fluidq.solver.delay.modulated_server import modulated_tails
from fluidq.solver.errors import InvalidModelError, Notice, UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.results import Diagnostics, Mass
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.solution import Solution, solve

_SUPPORTED = (
    "The delay is available for first-order models given by inflow and outflow, either with one "
    "constant outflow (any buffer, any thresholds) or with an outflow that depends on the state "
    "(infinite buffer, no thresholds)."
)


class StationaryLevel(Protocol):
    """What a delay keeps of the answer that it follows from."""

    @property
    def masses(self) -> tuple[Mass, ...]: ...

    @property
    def diagnostics(self) -> Diagnostics: ...

    @property
    def warnings(self) -> tuple[Notice, ...]: ...

    def quantiles(self, probabilities: ArrayLike) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Delay:
    """The distribution of the delay. Both of its tails are right to their own size."""

    solution: StationaryLevel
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

    @np.errstate(all="ignore")
    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """For each probability, the least delay whose cdf reaches it."""
        shares = np.array(probabilities, np.float64).ravel()
        # At probability 1 the delay is bounded, or infinite, together with the level.
        times = np.where(shares == 1, self.solution.quantiles(shares) / self._top_speed, 0.0)
        at_zero = self._excess(np.zeros(len(shares)), shares)
        if (waits := (shares < 1) & (at_zero < 0)).any():
            times[waits] = self._search(shares[waits], at_zero[waits])
        return times

    def _search(self, shares: Floats, at_low: Floats) -> Floats:
        """`at_low` is the excess at time 0."""
        typical = max(self.mean / self.ccdf(0.0)[0], np.finfo(float).tiny)
        low, high = np.zeros(len(shares)), np.full(len(shares), typical)
        while (short := (excess := self._excess(high, shares)) < 0).any():
            # The secant hardly overshoots, and a large model's cost may grow with the time.
            secant = high + (high - low) * excess / (at_low - excess)
            stride = np.clip(np.nan_to_num(1.02 * secant / high), 1.25, 16)
            low, at_low = np.where(short, high, low), np.where(short, excess, at_low)
            high = np.where(short, stride * high, high)
        times = find_root(self._excess, (low, high), args=(shares,)).x
        # A search only closes in on an atom.
        atoms = np.array([mass.level for mass in self.solution.masses]) / self._top_speed
        nearest = atoms[atoms.searchsorted(times * (1 + 1e-13), side="right") - 1]
        return np.where(nearest >= times * (1 - 1e-13), nearest, times)

    def _excess(self, times: Floats, shares: Floats) -> Floats:
        """By how much the cdf exceeds each share, as a logarithm in the nearer tail."""
        cdf, ccdf = np.maximum(self.tails(times), np.finfo(float).tiny)
        excess: Floats = np.log(np.where(shares < 0.5, cdf / shares, (1 - shares) / ccdf))
        return excess


@np.errstate(all="ignore")
def delay(model: FluidModel, solution: Solution | None = None) -> Delay:
    """The delay in `model`. Pass its stationary `solution` if it is at hand."""
    speed = _constant_outflow(model)
    solution = solution or solve(model)
    throughput, mean = solution.measures.throughput, solution.measures.mean_delay
    if not throughput or mean is None:
        raise InvalidModelError(
            "No fluid passes through this queue, so no drop has a delay. Give it some inflow "
            "and some outflow.",
            ("inflow",),
        )
    inflow, outflow = model.regimes[0].inflow, model.regimes[0].outflow
    assert inflow is not None and outflow is not None
    prompt = float(solution.masses[0].per_state @ inflow) / throughput
    if speed is None:
        arrivals = inflow / throughput

        # Made on first use: the mean alone needs neither route.
        @cache
        def route() -> Tails:
            by_age = age_tails(solution, arrivals, prompt)
            return by_age or modulated_tails(solution, arrivals, outflow, prompt)

        return Delay(solution, mean, lambda times: route()(times), float(outflow.max()))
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
