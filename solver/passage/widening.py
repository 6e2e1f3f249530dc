"""Slabs for a level that may be discounted or lost on its way, of any width and any drift."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.arrays import EPS, Floats, Mask
from solver.kernels.ladder import depths_for, doublings, earned_from_middle, natural_width
from solver.kernels.motion import Motion
from solver.kernels.slab import ASCENT, DESCENT, KILLED, Slab, first_slab
from solver.kernels.thin import INVERSE_FACTORIALS, Thin, thin_slab


def bounded(motion: Motion, width: float) -> Slab:
    widths = np.full(len(motion.rates), width)
    depth = int(depths_for(motion, widths).max())
    return next(islice(_widening(thin_slab(motion, np.ldexp(widths, -depth))), depth, None))


def half_line(motion: Motion, escaping: Mask) -> tuple[Slab, int]:
    """An unbounded regime, and the doublings it took. Only `escaping` up states cross it.

    What never comes back must settle too: it may be far less than a rounding error in what does.
    """
    slabs = _widening(thin_slab(motion, natural_width(motion)))
    before = _outcomes(next(slabs), escaping)
    for count, slab in enumerate(slabs, start=1):
        after = _outcomes(slab, escaping)
        # Written so that NaN ends the doubling too; the checks on the answer report it.
        if not (abs(after - before) > 4 * EPS * abs(after) + 1e-300).any():
            slab.up[:, ~escaping] = 0.0
            return slab, count
        before = after
    raise AssertionError  # `doublings` ends only by raising.


def _outcomes(slab: Slab, escaping: Mask) -> Floats:
    gone = slab.rewards[:, : len(escaping), KILLED] + slab.up.sum(axis=-1) * escaping
    return np.concatenate((slab.back_down, gone[..., None]), axis=-1)


def _widening(thin: Thin) -> Iterator[Slab]:
    """The thin slab, then ever wider ones."""
    motion, slab = thin.motion, first_slab(thin)
    yield slab
    if motion.killing is None or not motion.brownian:
        yield from (wider for wider, _ in doublings(slab, thin))
        return
    heights, ups = _killed_heights(thin, motion.killing), motion.ups
    for wider, middle in doublings(slab, thin):
        raised = heights + slab.width[:, None] * slab.rewards[..., KILLED]
        own = np.concatenate((heights[:, :ups], raised[:, ups:]), axis=1)
        later = np.concatenate((raised[:, :ups], heights[:, ups:]), axis=1)
        slab, heights = wider, own + earned_from_middle(motion, middle, later[..., None])[..., 0]
        _restore_drift(slab, heights)
        yield slab


def _killed_heights(thin: Thin, killing: Floats) -> Floats:
    """For each entry, the flux that is killed, weighted by its height above the bottom."""
    term = np.zeros(thin.system.shape[:-1], thin.system.dtype)
    term[:, thin.densities] = killing * thin.width[:, None] / thin.scale
    total = np.zeros_like(term)
    for power in range(thin.terms):
        total += term * (INVERSE_FACTORIALS[power] / (power + 2))
        term = np.matvec(thin.system, term)
    ups = thin.motion.ups
    heights: Floats = np.matvec(thin.bottom, total[:, ups:])
    heights[:, :ups] += thin.scale[:, :ups] * total[:, :ups]
    return heights * thin.width[:, None]


def _restore_drift(slab: Slab, heights: Floats) -> None:
    """The kernels' `restore_drift` for killed paths, whose displacement counts as well."""
    motion, width = slab.motion, slab.width[:, None]
    rising, ups, brownian = motion.rising, motion.ups, motion.brownian
    killed = width * slab.rewards[..., KILLED]
    net = slab.rewards[..., ASCENT] - slab.rewards[..., DESCENT]
    sizes = abs(slab.rewards[..., ASCENT]) + abs(slab.rewards[..., DESCENT]) + abs(killed)
    for crossing, entries, displaced in (
        (slab.up[:, rising:], slice(rising, ups), net - heights),
        (slab.down[:, :brownian], slice(ups, ups + brownian), heights - killed - net),
    ):
        diffusion = motion.diffusion[:, rising:ups]
        across = diffusion + displaced[:, entries]
        factor = across / (width * crossing.sum(axis=-1))
        safe = diffusion + sizes[:, entries] < 3 * abs(across)
        crossing *= np.where(safe, factor, 1.0)[..., None]
