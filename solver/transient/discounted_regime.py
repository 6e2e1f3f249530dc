"""The Laplace transform in time of the density inside one regime, for a stack of k abscissas.

The regime is doubled from a thin slab, and every step is kept. From the densities that enter a slab
the step gives those halfway, and so those that enter each half. Halving on towards a level, the
time above it is the sum of the times in the upper halves that are passed by: nothing is subtracted.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.laplace_inversion import Complexes
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import depths_for, earned_from_middle, natural_width
from fluidq.solver.regime.killed_slab import KilledSlab
from fluidq.solver.regime.slab import KILLED, TIME, Slab
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, ThinSlab, thin_slab
from fluidq.solver.transient.piece_iteration import Pieces
from fluidq.solver.transient.rescaled_doubling import rescaled_doublings


class DivergenceError(ArithmeticError):
    """The transform does not exist at this negative abscissa."""


def readable_part(censored: CensoredRegime, width: float) -> KilledSlab:
    """The thin slab whose doublings lead to this width, with what is read inside it."""
    sizing = _dominant(censored)
    if math.isfinite(width):
        step = math.ldexp(width, -int(depths_for(sizing, np.array(width)).max()))
    else:
        step = float(natural_width(sizing).min())
    thin = thin_slab(censored, np.full(len(censored.rates), step))
    last = KilledSlab.of(thin)
    kept = _time_by_state(thin), _derivatives(thin), last.slab.rewards[..., TIME].copy()
    return replace(last, kept=kept)


def readable_slabs(last: KilledSlab, width: float) -> Iterator[KilledSlab]:
    """From this one to one of this width, each with what a `DiscountedRegime` reads inside it."""
    yield last
    censored, steps = last.slab.censored, last.doublings()
    while last.slab.width[0] < width:
        wider, middle = next(steps)
        time = _doubled_time(censored, middle, last.kept[-1])
        yield (last := replace(wider, kept=(*last.kept, middle, time)))


class DiscountedRegime:
    """From one of its `readable_slabs`.

    An unbounded regime is cut off where its top no longer shows at the height `highest`. A bounded
    one that `may_split` can be left as `pieces`, of which `slab` is one. The densities that enter
    are by abscissa, by pair of pieces (or for the whole) and by entry.
    """

    def __init__(self, start: KilledSlab, width: float, highest: float, may_split: bool) -> None:
        self.slab, self._censored = start.slab, start.slab.censored
        self.pieces: Pieces | None = None
        self.scale = np.ones(len(self.slab.width))
        """That of `slab`. It is 1 unless a discount is negative; see `rescaled_doubling`."""
        self._by_state, self._derivatives, *steps = start.kept
        self._times, self._middles = steps[::2], steps[1::2]
        self._step = math.ldexp(self.slab.width[0], -len(self._middles))
        self._widen(start, width, highest, may_split)
        self._width = math.ldexp(self._step, len(self._middles))

    def total(self, entries: Complexes) -> Complexes:
        """The time in the regime."""
        return np.asarray(np.matvec(entries, self._times[-1]).sum(axis=-1))

    def above(self, entries: Complexes, heights: Floats) -> Complexes:
        """The time above each height over the regime's bottom, as (k, heights)."""
        rising, ups = self._censored.rising, self._censored.ups
        inside = heights < entries.shape[1] * self._width
        below, rest = np.divmod(heights[inside], self._width)
        # A row holds the entries of a slab that has some of the heights.
        rows, place = entries, below.astype(np.intp)
        passed = np.matvec(entries, self._times[-1]) @ (np.arange(rows.shape[1])[:, None] > place)
        for depth in reversed(range(len(self._middles))):
            half, count = math.ldexp(self._step, depth), rows.shape[1]
            high = rest >= half
            rest = rest - half * high
            middle, time = rows @ self._middles[depth], self._times[depth]
            in_upper = np.matvec(middle[..., :ups], time[:, :ups])
            in_upper += np.matvec(rows[..., ups:], time[:, ups:])
            passed += in_upper[:, place] * ~high
            halves, place = np.unique(place + count * high, return_inverse=True)
            lows, highs = halves[halves < count], halves[halves >= count] - count
            rows = rows.take(halves % count, axis=1)
            rows[:, : len(lows), ups:] = middle[:, lows, rising:]
            rows[:, len(lows) :, :ups] = middle[:, highs, :ups]
        powers = np.arange(1, self._derivatives.shape[-1] + 1)
        kernels = (1 - (rest[:, None] / self._step) ** powers) * INVERSE_FACTORIALS[powers]
        found = np.zeros((len(entries), len(heights)), entries.dtype)
        within = np.einsum("khj,hj->kh", (rows @ self._derivatives)[:, place], kernels)
        found[:, inside] = passed + within
        return found

    def integrals(self, entries: Complexes) -> tuple[Complexes, Complexes]:
        """The time by state, and its first moment about the bottom.

        The entries of all the thin slabs are summed, once plainly and once weighted by height.
        """
        bottoms = self._width * np.arange(entries.shape[1])
        sums = np.array([np.ones_like(bottoms), bottoms]) @ entries
        enters_top = np.arange(entries.shape[-1]) >= self._censored.ups
        for depth in reversed(range(len(self._middles))):
            middle = self._halfway(sums, depth)
            upper = np.where(enters_top, sums[:, 0], middle[:, 0])
            sums = sums + middle
            sums[:, 1] += math.ldexp(self._step, depth) * upper
        by_state = self._censored.expand(sums[:, :1] @ self._by_state)[:, 0]
        powers = np.arange(self._derivatives.shape[-1])
        kernel = self._step * INVERSE_FACTORIALS[powers] / (powers + 2)
        within = (sums[:, :1] @ self._derivatives)[:, 0] @ kernel
        return by_state, within + (sums[:, 1] * self._times[0]).sum(axis=-1)

    def _widen(self, start: KilledSlab, width: float, highest: float, may_split: bool) -> None:
        censored, unbounded = self._censored, math.isinf(width)
        assert censored.killing is not None
        negative = (censored.killing.real < 0).any(axis=1)
        on_axis = negative & ~censored.killing.imag.any(axis=1)
        steps = (
            rescaled_doublings(self.slab)
            if negative.any()
            else ((wider.slab, middle, self.scale) for wider, middle in start.doublings())
        )
        while self.slab.width[0] < width:
            if may_split and not unbounded and (pieces := Pieces.if_cheaper(self.slab, width)):
                self.pieces = pieces
                self._keep(pieces.middle)
                break
            escape = _escape(self.slab) if unbounded else 1.0
            if escape <= EPS / 4:
                width = min(width, float(self.slab.width[0]) + highest)
            if not escape or self.slab.width[0] >= width:
                break
            self.slab, middle, self.scale = next(steps)
            require_positive(middle[on_axis])
            self._keep(middle)

    def _keep(self, middle: Complexes) -> None:
        self._middles.append(middle)
        self._times.append(_doubled_time(self._censored, middle, self._times[-1]))

    def _halfway(self, entries: Complexes, depth: int) -> Complexes:
        """The densities halfway up a slab, laid out as entries: up states, then down states."""
        censored, middle = self._censored, entries @ self._middles[depth]
        if not censored.brownian:
            return middle
        return np.concatenate((middle[..., : censored.ups], middle[..., censored.rising :]), -1)


def _doubled_time(censored: CensoredRegime, middle: Complexes, half: Complexes) -> Complexes:
    return half + earned_from_middle(censored, middle, half[..., None])[..., 0]


def _time_by_state(thin: ThinSlab) -> Complexes:
    """By entry of a thin slab and by moving state."""
    mean_flow = thin.mean_flow.take(thin.densities, axis=-1)
    return thin.by_entry(mean_flow * (thin.width[:, None] / thin.scale)[:, None])


def _derivatives(thin: ThinSlab) -> Complexes:
    """By entry of a thin slab: the derivatives in ξ of the time per unit of ξ, at ξ = 0."""
    columns = np.zeros((thin.terms, *thin.system.shape[:-1]), thin.system.dtype)
    columns[0][:, thin.densities] = thin.censored.clock * thin.width[:, None] / thin.scale
    for order in range(1, thin.terms):
        columns[order] = np.matvec(thin.system, columns[order - 1])
    return thin.by_entry(columns.transpose(1, 2, 0))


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
