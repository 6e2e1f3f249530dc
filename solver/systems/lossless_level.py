"""Answers that are not simply those of a matrix model: an infinite buffer that loses nothing."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import check_moment_count, read_levels, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Curves, Mass, RegimeDensity, StateCurves
from fluidq.solver.systems.solution import SystemMeasures, SystemSolution

_PLOTTED_TAIL = 1e-3


class LosslessSolution(SystemSolution):
    """Everything else follows from `evaluate` and `moment`."""

    highest_quantile: float = 1e300
    """A quantile above this is reported as infinite."""

    @abstractmethod
    def evaluate(self, levels: Floats, per_state: bool) -> Floats:
        """pdf, cdf and ccdf, stacked, at levels of 0 or more: a column for each state, or one."""

    def report(self, levels: Floats, per_state: bool) -> Floats:
        """`evaluate`, for levels that were asked for: an error estimate must cover them."""
        return self.evaluate(levels, per_state)

    @abstractmethod
    def moment(self, order: int) -> float: ...

    @abstractmethod
    def widest_plot(self) -> float: ...

    @cached_property
    def masses(self) -> tuple[Mass, ...]:
        by_state = self.evaluate(np.zeros(1), per_state=True)[1, 0]
        return (Mass(0.0, min(float(by_state.sum()), 1.0), by_state),)

    @property
    def regimes(self) -> tuple[RegimeDensity, ...]:
        return ()

    def curves(self, levels: ArrayLike, per_state: bool = False) -> Curves:
        points = read_levels(levels)
        values = self.report(np.maximum(points, 0.0), per_state)
        values[:, points < 0] = 0.0
        values[2, points < 0] = self.measures.state_probabilities if per_state else 1.0
        pdf, cdf, ccdf = values.sum(axis=2)
        by_state = StateCurves(*values) if per_state else None
        return Curves(points, pdf, np.minimum(cdf, 1.0), np.minimum(ccdf, 1.0), by_state)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        shares = read_probabilities(probabilities)
        unbounded = self.measures.decay_rate or self.measures.tail_index
        top = self.highest_quantile
        levels = least_levels(self._tails, shares, self.plot_range(), top)
        return np.where((levels >= top) | ((shares == 1) & bool(unbounded)), math.inf, levels)

    def moments(self, count: int) -> Floats:
        check_moment_count(count)
        return np.array([self.moment(order) for order in range(1, count + 1)])

    def plot_range(self) -> float:
        levels = self.widest_plot() * 2 ** (-np.arange(64) / 2)
        busy, *tails = self.evaluate(np.append(0.0, levels), per_state=False)[2, :, 0]
        shown = levels[np.array(tails) < _PLOTTED_TAIL * busy]
        return float(f"{shown.min(initial=levels[0]):.2g}")

    def _measured(self, known: SystemMeasures, **changes: float | None) -> SystemMeasures:
        """`known` with the figures of this level in place of its own."""
        mean, square = self.moment(1), self.moment(2)
        return SystemMeasures.of(
            known,
            mean=mean if math.isfinite(mean) else None,
            variance=max(square - mean * mean, 0.0) if math.isfinite(square) else None,
            prob_empty=self.masses[0].total,
            mean_delay=mean / known.throughput if known.throughput and mean < math.inf else None,
            **changes,
        )

    def _tails(self, levels: Floats) -> tuple[Floats, Floats]:
        _, cdf, ccdf = self.evaluate(levels, per_state=False)[..., 0]
        return cdf, ccdf


def representable(moment: float) -> float:
    """Refuses a moment that is finite but overflows: it must not pass for an infinite one."""
    if not math.isfinite(moment):
        raise out_of_range()
    return moment
