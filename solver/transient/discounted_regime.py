"""The Laplace transform in time of the density inside one regime, for a stack of k abscissas.

The regime is doubled from a thin slab, and every step is kept. From the densities that enter a slab
the step gives those halfway, and so those that enter each half. Halving on towards a level, the
time above it is the sum of the times in the upper halves that are passed by: nothing is subtracted.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.laplace_inversion import Complexes
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import depths_for, earned_from_middle, natural_width
from fluidq.solver.regime.killed_slab import killed_doublings
from fluidq.solver.regime.slab import KILLED, TIME, Slab, first_slab
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, thin_slab
from fluidq.solver.transient.rescaled_doubling import rescaled_doublings


class DivergenceError(ArithmeticError):
    """The transform does not exist at this negative abscissa."""


class DiscountedRegime:
    """An unbounded regime is cut off where its top no longer shows at the height `highest`."""

    def __init__(self, censored: CensoredRegime, width: float, highest: float) -> None:
        self._censored, sizing = censored, _dominant(censored)
        if math.isfinite(width):
            depth = int(depths_for(sizing, np.array(width)).max())
            self._step = math.ldexp(width, -depth)
        else:
            self._step = float(natural_width(sizing).min())
        self._thin = thin_slab(censored, np.full(len(censored.rates), self._step))
        self.slab = first_slab(self._thin)
        self.scale = np.ones(len(censored.rates))
        """That of `slab`. It is 1 unless a discount is negative; see `rescaled_doubling`."""
        self._middles: list[Complexes] = []
        self._times = [self.slab.rewards[..., TIME].copy()]
        self._widen(width, highest)

    def total(self, entries: Complexes) -> Complexes:
        """The time in the regime, for (k, entries) densities that enter it."""
        return np.asarray((entries * self._times[-1]).sum(axis=-1))

    def above(self, entries: Complexes, heights: Floats) -> Complexes:
        """The time above each height over the regime's bottom, as (k, heights)."""
        inside = heights < self.slab.width[0]
        rest, place = heights[inside], np.zeros(inside.sum(), np.intp)
        # A row holds the entries of a slab that has some of the heights.
        rows, passed = entries[:, None], np.zeros((len(entries), len(rest)), entries.dtype)
        for depth in reversed(range(len(self._middles))):
            half, count = math.ldexp(self._step, depth), rows.shape[1]
            high = rest >= half
            rest = rest - half * high
            halves = self._halves(rows, depth)
            passed += np.matvec(halves[:, count:], self._times[depth])[:, place] * ~high
            kept, place = np.unique(place + count * high, return_inverse=True)
            rows = halves if len(kept) == 2 * count else halves.take(kept, axis=1)
        powers = np.arange(1, self._thin.terms + 1)
        kernels = (1 - (rest[:, None] / self._step) ** powers) * INVERSE_FACTORIALS[powers]
        found = np.zeros((len(entries), len(heights)), entries.dtype)
        within = np.einsum("khj,hj->kh", (rows @ self._derivatives)[:, place], kernels)
        found[:, inside] = passed + within
        return found

    def integrals(self, entries: Complexes) -> tuple[Complexes, Complexes]:
        """The time by state, and its first moment about the bottom.

        The entries of all the thin slabs are summed, once plainly and once weighted by height.
        """
        thin, sums = self._thin, np.stack((entries, np.zeros_like(entries)), axis=1)
        enters_top = np.arange(entries.shape[1]) >= self._censored.ups
        for depth in reversed(range(len(self._middles))):
            middle = self._halfway(sums, depth)
            upper = np.where(enters_top, sums[:, 0], middle[:, 0])
            sums = sums + middle
            sums[:, 1] += math.ldexp(self._step, depth) * upper
        mean_flow = (thin.at_bottom(sums[:, :1]) @ thin.mean_flow)[..., thin.densities]
        by_state = self._censored.expand(mean_flow * self._step / thin.scale[:, None])[:, 0]
        powers = np.arange(thin.terms)
        kernel = self._step * INVERSE_FACTORIALS[powers] / (powers + 2)
        within = (sums[:, :1] @ self._derivatives)[:, 0] @ kernel
        return by_state, within + (sums[:, 1] * self._times[0]).sum(axis=-1)

    def _widen(self, width: float, highest: float) -> None:
        censored, unbounded = self._censored, math.isinf(width)
        assert censored.killing is not None
        negative = (censored.killing.real < 0).any(axis=1)
        on_axis = negative & ~censored.killing.imag.any(axis=1)
        steps = (
            rescaled_doublings(self.slab)
            if negative.any()
            else ((*step, self.scale) for step in killed_doublings(self.slab, self._thin))
        )
        while self.slab.width[0] < width:
            escape = _escape(self.slab) if unbounded else 1.0
            if escape <= EPS / 4:
                width = min(width, float(self.slab.width[0]) + highest)
            if not escape or self.slab.width[0] >= width:
                break
            self.slab, middle, self.scale = next(steps)
            require_positive(middle[on_axis])
            self._middles.append(middle)
            half = self._times[-1]
            self._times.append(half + earned_from_middle(censored, middle, half[..., None])[..., 0])

    def _halves(self, rows: Complexes, depth: int) -> Complexes:
        """From rows of a slab's entries, those of its lower half and then of its upper half."""
        ups, count, middle = self._censored.ups, rows.shape[1], rows @ self._middles[depth]
        halves = np.concatenate((rows, rows), axis=1)
        halves[:, :count, ups:] = middle[..., self._censored.rising :]
        halves[:, count:, :ups] = middle[..., :ups]
        return halves

    def _halfway(self, entries: Complexes, depth: int) -> Complexes:
        """The densities halfway up a slab, laid out as entries: up states, then down states."""
        censored, middle = self._censored, entries @ self._middles[depth]
        if not censored.brownian:
            return middle
        return np.concatenate((middle[..., : censored.ups], middle[..., censored.rising :]), -1)

    @cached_property
    def _derivatives(self) -> Complexes:
        """By entry of a thin slab: the derivatives in ξ of the time per unit of ξ, at ξ = 0."""
        thin, ups = self._thin, self._censored.ups
        columns = np.zeros((thin.terms, *thin.system.shape[:-1]), thin.system.dtype)
        columns[0][:, thin.densities] = self._censored.clock * self._step / thin.scale
        for order in range(1, thin.terms):
            columns[order] = np.matvec(thin.system, columns[order - 1])
        columns = columns.transpose(1, 2, 0)
        found = thin.bottom @ columns[:, ups:]
        found[:, :ups] += thin.scale[:, :ups, None] * columns[:, :ups]
        return found


def require_positive(values: Complexes) -> None:
    """Beyond its first singularity, a transform on the real axis is no longer a sum of times."""
    if values.size and not -1e-9 * abs(values).max() <= values.real.min() <= 1e250:
        raise DivergenceError


def _escape(slab: Slab) -> float:
    """The most that an entry at the bottom sends out of the top, over what it loses inside."""
    lost = abs(slab.rewards[:, : slab.censored.ups, KILLED])
    ratios = abs(slab.up).sum(axis=-1) / lost
    # NaN ends the doubling too; the checks on the answer report it.
    return float(ratios.max(initial=0.0, where=~np.isnan(ratios)))


def _dominant(censored: CensoredRegime) -> CensoredRegime:
    """With a diagonal that outweighs its row, as it may not under a negative discount."""
    sizes = abs(censored.generator)
    diagonal(sizes)[...] = np.maximum(diagonal(sizes), sizes.sum(axis=-1) - diagonal(sizes))
    return replace(censored, generator=sizes)
