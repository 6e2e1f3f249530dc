"""Integrals of the density over whole regimes: time by state, and moments about both ends.

For slabs at distances dᵢ from an end, with entries eᵢ, let uⱼ = Σ dᵢʲ·eᵢ. Halving them all gives

    uⱼ ← (near halves of uⱼ) + Σₗ C(j, l)·wʲ⁻ˡ·(far halves of uₗ),

with w the new width. The thin slab's Taylor series is then integrated term by term.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.regime.doubling import Doubling


@dataclass(frozen=True, eq=False)
class Integrals:
    """A row for each regime. Column j of a moment is ∫ distanceʲ · density."""

    by_state: Floats
    about_bottom: Floats
    about_top: Floats


def integrate(doubling: Doubling, entries: Floats, order: int = 0) -> Integrals:
    """Integrates the densities that `entries`, of shape (regimes, entries), give."""
    thin, censored = doubling.thin, doubling.thin.censored
    entries = doubling.slab_entries(entries)
    (count, size), rows = entries.shape, order + 1
    binomials, gaps, kernels = _tables(order, thin.terms)
    enters_top = np.arange(size) >= censored.ups
    inner = np.array((enters_top, ~enters_top))[:, None]
    sums = np.zeros((count, 2, rows, size))
    sums[:, :, 0] = entries[:, None]
    columns = np.arange(size) - censored.brownian * enters_top
    width = thin.width[:, None, None, None]
    widths = np.ldexp(width[..., 0], np.arange(len(doubling.middles))[:, None, None, None])
    shifts = binomials * (widths ** np.arange(rows))[..., gaps]
    overflows = not math.isfinite(shifts.max(initial=0.0))
    for step, shift in zip(reversed(doubling.middles), shifts[::-1], strict=True):
        middle = sums.reshape(count, -1, size) @ step
        middle = (middle.take(columns, axis=-1) if censored.brownian else middle).reshape(
            sums.shape
        )
        near, far = np.where(inner, middle, sums), np.where(inner, sums, middle)
        if overflows:
            # The empty part of a vast buffer adds nothing, however far away it is.
            shift = np.where(far.any(axis=(2, 3), keepdims=True), shift, 0.0)
        sums = near + shift @ far

    start = thin.at_bottom(sums.reshape(count, -1, size))
    by_state = np.vecmat(start[:, 0], thin.mean_flow).take(thin.densities, axis=1)
    by_state *= thin.width[:, None] / thin.scale
    totals = (start @ thin.derivatives_of_total).reshape(count, 2, rows, -1)
    # Entry (j, i): the jth moment within the thin slab, of the sum weighted by distanceⁱ.
    within = kernels @ totals.mT * width
    moments = (binomials * width**gaps * within[..., gaps, np.arange(rows)]).sum(axis=-1)
    by_state = censored.expand(np.maximum(by_state, 0.0)[:, None])[:, 0]
    return Integrals(by_state, moments[:, 0], moments[:, 1])


@cache
def _tables(order: int, terms: int) -> tuple[Floats, Indices, Floats]:
    """C(j, i), j − i, and the integrals of ξʲ·ξᵏ/k! and (1 − ξ)ʲ·ξᵏ/k! over [0, 1]."""
    powers, factorial = range(order + 1), math.factorial
    binomials = np.array([[math.comb(j, i) for i in powers] for j in powers], float)
    gaps = np.array([[max(j - i, 0) for i in powers] for j in powers])
    bottom = [[1 / (factorial(k) * (j + k + 1)) for k in range(terms)] for j in powers]
    top = [[factorial(j) / factorial(j + k + 1) for k in range(terms)] for j in powers]
    return binomials, gaps, np.array((bottom, top))
