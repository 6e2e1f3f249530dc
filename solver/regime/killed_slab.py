"""Slabs for a level that may be discounted or lost on its way, of any width and any drift.

They solve f′R − f″S = f(Q − diag(s)), the Laplace transform in time of the density equation, for a
stack of rates s with Re s ≥ 0. The flux that is killed is carried beside the fluxes that leave, so
that each diagonal can still be rebuilt from its row.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.regime.censoring import CensoredRegime, fastest_mode
from fluidq.solver.regime.doubling import (
    MOST_STEPS,
    depths_for,
    doublings,
    earned_from_middle,
    natural_width,
    out_of_range,
)
from fluidq.solver.regime.slab import ASCENT, DESCENT, KILLED, Slab, first_slab, join
from fluidq.solver.regime.thin_slab import INVERSE_FACTORIALS, ThinSlab, refinement, thin_slab
from fluidq.solver.regime.trapezoid import trapezoid
from fluidq.solver.tolerances import NEGLIGIBLE, UNDERFLOW


@dataclass(frozen=True, eq=False)
class KilledSlab:
    """A slab with a killing rate, and what is needed to double it."""

    slab: Slab
    heights: Floats
    """By entry, the killed flux weighted by its height above the bottom. Empty in first order."""
    kept: tuple[Floats, ...] = ()
    """Whatever else the caller keeps of the doublings so far, each by discount."""

    @classmethod
    def of(cls, thin: ThinSlab, *kept: Floats) -> "KilledSlab":
        heights = _killed_heights(thin) if thin.censored.brownian else thin.scale[:, :0]
        return cls(first_slab(thin), heights, kept)

    def doublings(self) -> Iterator[tuple["KilledSlab", Floats]]:
        """As `doubling.doublings`, with the drift of Brownian states kept exact."""
        slab, heights, censored = self.slab, self.heights, self.slab.censored
        for _ in range(MOST_STEPS):
            half, (slab, middle) = slab, join(slab, slab)
            if censored.brownian:
                heights = _doubled_heights(half, middle, heights)
                _restore_drift(slab, heights)
            yield KilledSlab(slab, heights), middle
        raise out_of_range()

    def up_to(self, width: float) -> Iterator["KilledSlab"]:
        """This slab, and ever wider ones until one has this width."""
        last, steps = self, self.doublings()
        yield last
        while last.slab.width[0] < width:
            yield (last := next(steps)[0])

    def widened(self, width: float) -> Slab:
        return deque(self.up_to(width), maxlen=1)[0].slab


def bounded(censored: CensoredRegime, width: float) -> Slab:
    return next(slab for slab in _slabs(_thin_part(censored, width)) if not slab.width[0] < width)


def thin_part(censored: CensoredRegime, width: float) -> KilledSlab:
    """The slab whose doublings lead to this width."""
    return KilledSlab.of(_thin_part(censored, width))


def _thin_part(censored: CensoredRegime, width: float) -> ThinSlab:
    widths = np.full(len(censored.rates), width)
    # No level inside is read, so the halvings for convergence also count toward `refinement`.
    depth, spread = int(depths_for(censored, widths).max()), refinement(censored)
    if depth < spread + 4:
        return thin_slab(censored, np.ldexp(widths, -depth))
    # So many thin slabs share the jumps of the longest path that each has less than one.
    return thin_slab(censored, np.ldexp(widths, -max(depth - spread, spread + 4)), order=1)


def half_line(censored: CensoredRegime, escaping: Mask) -> tuple[Slab, int]:
    """An unbounded regime, and the doublings it took. Only `escaping` up states cross it.

    The flux that never returns must converge too: it may be far below the rounding of the rest.
    """
    slabs = _slabs(thin_slab(censored, natural_width(censored)))
    before = _outcomes(next(slabs), escaping)
    for count, slab in enumerate(slabs, start=1):
        after = _outcomes(slab, escaping)
        # Written so that NaN ends the doubling too; the checks on the answer report it.
        if not (abs(after - before) > 4 * EPS * abs(after) + UNDERFLOW).any():
            slab.up[:, ~escaping] = 0.0
            return slab, count
        before = after
    raise AssertionError  # `doublings` ends only by raising.


def discounted_half_line(censored: CensoredRegime) -> Slab:
    """An unbounded regime with a killing rate, which nothing crosses.

    In first order it starts from a trapezoid, which is cheaper than a thin slab, and wider.
    """
    none = np.zeros(censored.ups, bool)
    if censored.brownian or not 0 < censored.ups < censored.size:
        return half_line(censored, none)[0]
    slab, last_change = trapezoid(censored, 2 / fastest_mode(censored)), 0.0
    for _ in range(MOST_STEPS):
        before, (slab, _) = _outcomes(slab, none), join(slab, slab)
        after = _outcomes(slab, none)
        change = float((abs(after - before) / (abs(after) + NEGLIGIBLE)).max())
        # The changes fall quadratically in the end, so the next would be below rounding.
        if not change > 4 * EPS or change < min(1e-9, last_change**1.5):
            slab.up[...] = 0.0
            return slab
        last_change = change
    raise out_of_range()


def _outcomes(slab: Slab, escaping: Mask) -> Floats:
    gone = slab.rewards[:, : len(escaping), KILLED] + slab.up.sum(axis=-1) * escaping
    return np.concatenate((slab.back_down, gone[..., None]), axis=-1)


def _slabs(thin: ThinSlab) -> Iterator[Slab]:
    """The thin slab, then ever wider ones."""
    if thin.censored.killing is None:
        yield (slab := first_slab(thin))
        yield from (wider for wider, _ in doublings(slab, thin))
    else:
        yield (first := KilledSlab.of(thin)).slab
        yield from (wider.slab for wider, _ in first.doublings())


def _doubled_heights(half: Slab, middle: Floats, heights: Floats) -> Floats:
    ups, raised = half.censored.ups, heights + half.width[:, None] * half.rewards[..., KILLED]
    own = np.concatenate((heights[:, :ups], raised[:, ups:]), axis=1)
    later = np.concatenate((raised[:, :ups], heights[:, ups:]), axis=1)
    return own + earned_from_middle(half.censored, middle, later[..., None])[..., 0]


def _killed_heights(thin: ThinSlab) -> Floats:
    killing = thin.censored.killing
    assert killing is not None
    term = np.zeros(thin.system.shape[:-1], thin.system.dtype)
    term[:, thin.densities] = killing * thin.width[:, None] / thin.scale
    total = np.zeros_like(term)
    for power in range(thin.terms):
        total += term * (INVERSE_FACTORIALS[power] / (power + 2))
        term = np.matvec(thin.system, term)
    ups = thin.censored.ups
    heights: Floats = np.matvec(thin.bottom, total[:, ups:])
    heights[:, :ups] += thin.scale[:, :ups] * total[:, :ups]
    return heights * thin.width[:, None]


def _restore_drift(slab: Slab, heights: Floats) -> None:
    """`martingale.restore_drift` for killed paths, whose displacement counts as well."""
    censored, width = slab.censored, slab.width[:, None]
    rising, ups, brownian = censored.rising, censored.ups, censored.brownian
    killed = width * slab.rewards[..., KILLED]
    net = slab.rewards[..., ASCENT] - slab.rewards[..., DESCENT]
    sizes = abs(slab.rewards[..., ASCENT]) + abs(slab.rewards[..., DESCENT]) + abs(killed)
    for crossing, entries, displaced in (
        (slab.up[:, rising:], slice(rising, ups), net - heights),
        (slab.down[:, :brownian], slice(ups, ups + brownian), heights - killed - net),
    ):
        diffusion = censored.diffusion[:, rising:ups]
        across = diffusion + displaced[:, entries]
        factor = across / (width * row_sums(crossing))
        safe = diffusion + sizes[:, entries] < 3 * abs(across)
        if safe.any():
            crossing *= np.where(safe, factor, 1.0)[..., None]
