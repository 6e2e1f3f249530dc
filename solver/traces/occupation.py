"""The distribution of a quantity that moves in straight lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.quantile_search import least_levels


@dataclass(frozen=True, eq=False)
class Occupation:
    """Piece k has the share `weights[k]`, spread evenly from `start[k]` to `end[k]`."""

    weights: Floats
    start: Floats
    end: Floats

    @cached_property
    def top(self) -> float:
        return float(max(self.start.max(), self.end.max()))

    def mass_at(self, level: float) -> float:
        return min(float(self.weights @ ((self.start == level) & (self.end == level))), 1.0)

    def moment(self, order: int, about: float = 0.0) -> float:
        """The mean of xⁿ from a to b is (aⁿ + aⁿ⁻¹b + … + bⁿ)/(n + 1), with no difference."""
        a, b = self.start - about, self.end - about
        power, total = a, a + b
        for _ in range(order - 1):
            power = power * a
            total = total * b + power
        return float(self.weights @ total) / (order + 1)

    def curves(self, levels: Floats) -> Floats:
        """The density (its right limit, and its left limit at the top) and P(X > x)."""
        low, high = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        weights, found = self.weights, np.zeros((2, len(levels)))
        for index in levels.argsort():
            # Most pieces lie low, so each level has fewer to look at than the one before.
            level, is_top = levels[index], levels[index] == self.top
            kept = high >= level if is_top else high > level
            weights, low, high = weights[kept], low[kept], high[kept]
            across = np.flatnonzero(low < level if is_top else low <= level)
            density = weights[across] / (high[across] - low[across])
            tail = weights @ (low > level) + density @ (high[across] - level)
            found[:, index] = density.sum(), min(tail, 1.0)
        return found

    def tails(self, levels: Floats) -> tuple[Floats, Floats]:
        ccdf = self.curves(levels)[1]
        return 1 - ccdf, ccdf

    def quantiles(self, shares: Floats) -> Floats:
        atoms = np.unique(self.start[self.start == self.end])
        levels = least_levels(self.tails, shares, self.top, self.top, atoms)
        return np.where(shares == 1, self.top, levels)
