"""Slabs that carry their own integrals, so that one regime can be widened again and again.

The integrals of two joined slabs add up through the densities where they meet, once the moments of
one are moved by the other's width d: m₂ ← m₂ + 2d·m₁ + d²·m₀ and m₁ ← m₁ + d·m₀. One regime only.
"""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import natural_width, wandering
from fluidq.solver.regime.integrals import Integrals
from fluidq.solver.regime.martingale import restore_drift
from fluidq.solver.regime.slab import TIME, Slab, first_slab, join
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, thin_slab


@dataclass(frozen=True, eq=False)
class MomentSlab:
    """One slab, and for each entry: the time in each moving state, then the first and second
    moments of all the time about the bottom, then those about the top."""

    slab: Slab
    integrals: Floats
    condition: float = 1.0

    @property
    def width(self) -> float:
        return float(self.slab.width[0])

    def integrate(self, entries: Floats) -> Integrals:
        sums, total = entries @ self.integrals, entries @ self.slab.rewards[0, :, TIME, None]
        by_state = self.slab.censored.expand(sums[:, :-4], 0)
        return Integrals(
            by_state, np.hstack((total, sums[:, -4:-2])), np.hstack((total, sums[:, -2:]))
        )

    def under(self, above: "MomentSlab") -> "MomentSlab":
        """This slab with another on top."""
        censored = self.slab.censored
        slab, middle = join(self.slab, above.slab)
        if censored.brownian:
            restore_drift(slab)
        lower, upper = self._moved(-2, above.width), above._moved(-4, self.width)
        ups = censored.ups
        integrals = middle[0, :, :ups] @ upper[:ups] + middle[0, :, censored.rising :] @ lower[ups:]
        integrals[:ups] += lower[:ups]
        integrals[ups:] += upper[ups:]
        own = wandering(self.slab, middle).item() if above is self else 1.0
        return MomentSlab(slab, integrals, max(self.condition, above.condition, own))

    def _moved(self, column: int, distance: float) -> Floats:
        """The integrals with the origin of one pair of moments moved `distance` farther away."""
        integrals, shift = self.integrals.copy(), distance * self.slab.rewards[0, :, TIME]
        integrals[:, column + 1] += distance * (2 * integrals[:, column] + shift)
        integrals[:, column] += shift
        return integrals


class MomentSlabs:
    """Slabs of one regime at any width up to `widest`, put together from powers of two."""

    def __init__(self, censored: CensoredRegime, widest: float) -> None:
        self._censored = censored
        self._powers = [_thin_moment_slab(censored, float(natural_width(censored)[0]))]
        while self._powers[-1].width < widest:
            self._powers.append(self._powers[-1].under(self._powers[-1]))
        self._grown: MomentSlab | None = None
        self._step: MomentSlab | None = None

    def widen_to(self, width: float) -> MomentSlab:
        """The slab of this width, from the last one asked for, which must not be wider."""
        gap, rounding = width - (self._grown.width if self._grown else 0.0), 4 * math.ulp(width)
        if self._grown and gap <= rounding:
            return self._grown
        if not self._step or abs(self._step.width - gap) > rounding:
            self._step = self._assemble(gap)
        self._grown = self._grown.under(self._step) if self._grown else self._step
        condition = next(power for power in self._powers if power.width >= width).condition
        return MomentSlab(self._grown.slab, self._grown.integrals, condition)

    def _assemble(self, width: float) -> MomentSlab:
        parts = []
        for power in reversed(self._powers):
            if width >= power.width:
                parts.append(power)
                width -= power.width
        whole = _thin_moment_slab(self._censored, width) if width else parts.pop()
        for part in reversed(parts):
            whole = part.under(whole)
        return whole


def _thin_moment_slab(censored: CensoredRegime, width: float) -> MomentSlab:
    thin = thin_slab(censored, np.array([width]))
    # Column k: the kth derivative of the total density, for each component of y(0).
    derivatives = np.zeros((thin.terms, len(thin.system[0])))
    derivatives[0, thin.densities] = censored.clock[0] / thin.scale[0]
    for order in range(1, thin.terms):
        derivatives[order] = thin.system[0] @ derivatives[order - 1]
    k, shares = np.arange(thin.terms), INVERSE_FACTORIALS
    kernels = np.array((shares[k] / (k + 2), shares[k] / (k + 3), shares[k + 2], 2 * shares[k + 3]))
    start = thin.at_bottom(np.eye(derivatives.shape[1]), 0)
    moments = start @ (kernels @ derivatives).T * width ** np.array((2.0, 3.0, 2.0, 3.0))
    integrals = np.hstack((thin.rewards(np.eye(censored.size), 0), moments))
    return MomentSlab(first_slab(thin), np.maximum(integrals, 0.0))
