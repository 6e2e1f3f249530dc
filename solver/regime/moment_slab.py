"""Slabs that carry their own integrals, from which one regime is put together at any width.

The integrals of two joined slabs add up through the densities where they meet, once the moments of
one are moved by the other's width d: m₂ ← m₂ + 2d·m₁ + d²·m₀ and m₁ ← m₁ + d·m₀. One regime only.

Integrals come as a row: the time in each moving state, then the first and second moments of all
the time about the bottom, then those about the top.
"""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.regime.censoring import CensoredRegime, fastest_mode
from fluidq.solver.regime.doubling import path_length
from fluidq.solver.regime.martingale import restore_drift
from fluidq.solver.regime.slab import TIME, Slab, first_slab, join
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, ThinSlab, ThinSlabs, refinement

ABOUT_BOTTOM, ABOUT_TOP = -4, -2


@dataclass(frozen=True, eq=False)
class MomentSlab:
    """One slab, and a row of integrals for each entry."""

    slab: Slab
    integrals: Floats
    condition: float = 1.0

    def integrate(self, entry: Floats) -> Floats:
        return entry @ self.integrals

    def under(self, above: "MomentSlab") -> "MomentSlab":
        """This slab with another on top."""
        censored = self.slab.censored
        slab, middle = join(self.slab, above.slab)
        if censored.brownian:
            restore_drift(slab)
        lower, upper = self._moved(ABOUT_TOP, above.slab), above._moved(ABOUT_BOTTOM, self.slab)
        ups = censored.ups
        integrals = middle[0, :, :ups] @ upper[:ups] + middle[0, :, censored.rising :] @ lower[ups:]
        integrals[:ups] += lower[:ups]
        integrals[ups:] += upper[ups:]
        own = path_length(self.slab, middle).item() if above is self else 1.0
        return MomentSlab(slab, integrals, max(self.condition, above.condition, own))

    def _moved(self, column: int, other: Slab) -> Floats:
        integrals = self.integrals.copy()
        move_origin(integrals, column, other.width, self.slab.rewards[0, :, TIME])
        return integrals


@dataclass(frozen=True, eq=False)
class Remainder:
    """A thin slab that serves one width only, and so integrates on demand."""

    slab: Slab
    thin: ThinSlab
    moments: Floats
    """From y(0) to the four moments."""

    def integrate(self, entry: Floats) -> Floats:
        thin = self.thin
        start = thin.at_bottom(np.atleast_2d(entry), 0)
        times = (start @ thin.mean_flow[0]).take(thin.densities, axis=1) * (thin.width / thin.scale)
        rows: Floats = np.maximum(np.concatenate((times, start @ self.moments), axis=1), 0.0)
        return rows.reshape(*entry.shape[:-1], -1)


def move_origin(integrals: Floats, column: int, distance: Floats, times: Floats) -> None:
    """Move the origin of one pair of moments `distance` farther away, in place."""
    shift = distance * times
    integrals[:, column + 1] += distance * (2 * integrals[:, column] + shift)
    integrals[:, column] += shift


class MomentSlabs:
    """Slabs of one regime: whole multiples of a thin `unit`, and remainders.

    A remainder is `padding` units wide, and up to one more: Brownian states need some width.
    """

    def __init__(self, censored: CensoredRegime, step: float | None) -> None:
        """The unit is the widest thin slab, or else `step` times a power of two."""
        # A Brownian motion with no drift and no jumps has no mode, and any width is thin.
        widest = math.ldexp(1 / (fastest_mode(censored).item() or 1.0), -refinement(censored))
        self._widest = math.ldexp(step, math.frexp(widest / step)[1] - 1) if step else widest
        self._thin = ThinSlabs(censored, np.array([self._widest]))
        self._derivatives = self._thin.widest.derivatives_of_sum(censored.clock[0], 0)
        self.padding = 1 if censored.brownian else 0
        self.unit = self._widest / (1 + self.padding)
        first = self.remainder(self.unit)
        integrals = first.integrate(np.eye(len(self._derivatives)))
        self._multiples = {1: MomentSlab(first.slab, integrals)}

    def multiple(self, count: int) -> MomentSlab:
        if count not in self._multiples:
            part = 1 << (count - 1).bit_length() - 1
            self._multiples[count] = self.multiple(part).under(self.multiple(count - part))
        return self._multiples[count]

    def condition(self, width: float) -> float:
        """That of the least power of two that covers `width`, or else of the greatest made."""
        powers = [count for count in self._multiples if count.bit_count() == 1]
        cover = 2 ** math.ceil(math.log2(width / self.unit))
        return self.multiple(min(cover, 2 * max(powers))).condition

    def remainder(self, width: float) -> Remainder:
        thin = self._thin.at(width)
        k, shares = np.arange(thin.terms), INVERSE_FACTORIALS
        kernels = np.array(
            (shares[k] / (k + 2), shares[k] / (k + 3), shares[k + 2], 2 * shares[k + 3])
        )
        kernels *= (width / self._widest) ** k * width ** np.array([[2.0], [3.0], [2.0], [3.0]])
        return Remainder(first_slab(thin), thin, self._derivatives @ kernels.T)
