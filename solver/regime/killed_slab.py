"""Slabs for a level that may be discounted or lost on its way, of any width and any drift.

They solve f′R − f″S = f(Q − diag(s)), the Laplace transform in time of the density equation, for a
stack of rates s with Re s ≥ 0. The flux that is killed is carried beside the fluxes that leave, so
that each diagonal can still be rebuilt from its row.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.regime.censoring import CensoredRegime, fastest_mode
from fluidq.solver.regime.doubling import (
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

_MOST_DOUBLINGS = 2200


def bounded(censored: CensoredRegime, width: float) -> Slab:
    widths = np.full(len(censored.rates), width)
    # No level inside is read, so the halvings for convergence also count toward `refinement`.
    depth, spread = int(depths_for(censored, widths).max()), refinement(censored)
    depth = max(depth - spread, min(depth, spread + 4))
    return next(islice(_slabs(thin_slab(censored, np.ldexp(widths, -depth))), depth, None))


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
    for _ in range(_MOST_DOUBLINGS):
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
    slab = first_slab(thin)
    yield slab
    yield from (wider for wider, _ in killed_doublings(slab, thin))


def killed_doublings(slab: Slab, thin: ThinSlab) -> Iterator[tuple[Slab, Floats]]:
    """`doubling.doublings` of the first slab, with the drift of Brownian states kept exact."""
    censored = thin.censored
    if censored.killing is None or not censored.brownian:
        yield from doublings(slab, thin)
        return
    heights, ups = _killed_heights(thin, censored.killing), censored.ups
    for wider, middle in doublings(slab, thin):
        raised = heights + slab.width[:, None] * slab.rewards[..., KILLED]
        own = np.concatenate((heights[:, :ups], raised[:, ups:]), axis=1)
        later = np.concatenate((raised[:, :ups], heights[:, ups:]), axis=1)
        slab, heights = wider, own + earned_from_middle(censored, middle, later[..., None])[..., 0]
        _restore_drift(slab, heights)
        yield slab, middle


def _killed_heights(thin: ThinSlab, killing: Floats) -> Floats:
    """For each entry, the flux that is killed, weighted by its height above the bottom."""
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
        factor = across / (width * crossing.sum(axis=-1))
        safe = diffusion + sizes[:, entries] < 3 * abs(across)
        crossing *= np.where(safe, factor, 1.0)[..., None]
