"""The first-in-first-out delay of an admitted drop of fluid, in the stationary queue."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_times
from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.delay.age_process import age_tails
from fluidq.solver.delay.modulated_server import modulated_tails
from fluidq.solver.delay.sampled_delay import SampledDelay
from fluidq.solver.errors import InvalidModelError, Notice, UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.results import Diagnostics, Mass
from fluidq.solver.stationary.curves import Tails
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.tolerances import TINY

_SUPPORTED = (
    "The delay is available for first-order models given by inflow and outflow, either with one "
    "constant outflow (any buffer, any thresholds), with an outflow that depends on the state "
    "(infinite buffer, no thresholds), or with switches."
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
    _errors: Callable[[Floats], Floats] | None = field(default=None, repr=False)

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
        if (below := shares < 1).any():
            typical = self.mean / max(self.ccdf(0.0)[0], TINY)
            atoms = np.array([mass.level for mass in self.solution.masses]) / self._top_speed
            times[below] = least_levels(self.tails, shares[below], typical, atoms=atoms)
        return times

    @np.errstate(all="ignore")
    def errors(self, times: ArrayLike) -> Floats | None:
        """The estimated absolute error of either tail, if they come from a simulation."""
        return self._errors(read_times(times)) if self._errors else None

    @np.errstate(all="ignore")
    def quantile_errors(self, probabilities: ArrayLike, times: Floats) -> Floats | None:
        """Likewise for these quantiles: how far they move as the tails move by their errors."""
        if (errors := self.errors(np.where(np.isfinite(times), times, 0.0))) is None:
            return None
        shares = np.ravel(probabilities) + np.outer((-1, 1), errors)
        ends = self.quantiles(shares.clip(0.0, 1.0)).reshape(shares.shape)
        return np.where(np.isfinite(times), abs(ends - times).max(axis=0), np.inf)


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
    no_wait = float(solution.masses[0].per_state @ inflow) / throughput
    if speed is None and (model.thresholds or np.isfinite(model.buffer)):
        sample = SampledDelay(solution, no_wait)
        return Delay(sample, mean, sample.tails, 1.0, sample.errors)
    if speed is None:
        arrivals = inflow / throughput

        # Made on first use: the mean alone needs neither route.
        @cache
        def route() -> Tails:
            by_age = age_tails(solution, arrivals, no_wait)
            return by_age or modulated_tails(solution, arrivals, outflow, no_wait)

        return Delay(solution, mean, lambda times: route()(times), float(outflow.max()))
    levels = np.array([border.level for border in model.borders])
    tails = partial(_level_tails, solution, levels, speed, speed / throughput, no_wait)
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
    if model.has_switches:
        return None
    if model.thresholds:
        detail = f"This model has thresholds and an outflow that varies. {_SUPPORTED}"
        raise UnsupportedError(detail, ("thresholds",))
    if np.isfinite(model.buffer):
        detail = f"This model has a finite buffer and an outflow that varies. {_SUPPORTED}"
        raise UnsupportedError(detail, ("buffer",))
    return None


def _level_tails(
    solution: Solution, borders: Floats, speed: float, weight: float, no_wait: float, times: Floats
) -> tuple[Floats, Floats]:
    """With a constant outflow, a drop that finds the level x waits x/speed.

    As much fluid crosses a level upward as downward, so at every level above 0, resting ones
    included, fluid is admitted at the mean rate `speed`. Drops thus see the law of the level,
    times `weight`, but for the share `no_wait` that passes an empty buffer.
    """
    levels = np.minimum(speed * times, np.finfo(float).max)
    # A time that is meant to be border/speed must not miss that border's atom by rounding.
    reached = borders[np.searchsorted(borders * (1 - 4 * EPS), levels, side="right") - 1]
    curves = solution.curves(np.append(0.0, np.maximum(levels, reached)))
    empty, busy = curves.cdf[0], curves.ccdf[0]
    between = curves.cdf[1:] - empty if empty < busy else busy - curves.ccdf[1:]
    return no_wait + weight * between, weight * curves.ccdf[1:]
