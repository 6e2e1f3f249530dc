"""A shortcut for a large first-order regime with no ceiling, whose density is π·exp(Kx)·[I Ψ].

With T = |R|⁻¹Q split by rising (1) and falling (2) states, Ψ is the least non-negative root of

    T₁₂ + T₁₁Ψ + ΨT₂₂ + ΨT₂₁Ψ = 0,    and K = T₁₁ + ΨT₂₁ up to a scaling by the rates.

The root does not change when the thin slab is replaced by one trapezoidal step, however wide:
doubling that is the structured doubling algorithm (Guo, Lin and Xu, 2006). The density then needs
only exp(Kx), of half the size. Both savings can cost digits on a stiff or nearly critical model,
so the result is tested, and the caller falls back on slabs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.mmatrix import diagonal, row_sums
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import Doubling, greatest_change, path_length
from fluidq.solver.regime.slab import TIME, Slab, join
from fluidq.solver.regime.thin_slab import ThinSlab, refinement, thin_slab
from fluidq.solver.regime.trapezoid import trapezoid
from fluidq.solver.tolerances import NEGLIGIBLE, SQUARE_UNDERFLOWS

_LEAST_SIZE = 48
_MOST_STEPS = 48
_MOST_CONDITION = 1e5
_MISSING = 32 * EPS  # About what rounding leaves in the sum of all the steps.


def riccati_doubling(censored: CensoredRegime) -> Doubling | None:
    """The doubling of one regime with a downward drift, or None where the shortcut is not safe."""
    if censored.brownian or censored.size < _LEAST_SIZE or not 0 < censored.ups < censored.size:
        return None
    if len(censored.rates) > 1 or (found := _half_line(censored)) is None:
        return None
    slab, amplification = found
    rising, residual = _rising_part(censored, slab.back_down)
    condition = amplification * (1 + residual / EPS)
    if not condition < _MOST_CONDITION:
        return None
    thin = thin_slab(rising, _width_for(rising, refinement(censored)))
    middles = list(islice(_exponentials(thin), _MOST_STEPS))
    # The time spent above a level is known twice: from the doubling, and as ∫ exp(Kx) dx.
    time = thin.rewards(rising.clock[..., None])
    for middle in middles:
        time = time + middle @ time
    mismatch = abs(time[..., 0] / slab.rewards[:, : censored.ups, TIME] - 1).max() / EPS
    if len(middles) == _MOST_STEPS or not mismatch < _MOST_CONDITION:
        return None
    return Doubling(thin, middles, slab, np.array([max(condition, mismatch)]))


def _width_for(rising: CensoredRegime, halvings: int) -> Floats:
    """As `natural_width`, for rows that are no longer balanced by their diagonal."""
    (fastest,) = (row_sums(abs(rising.generator)) / rising.rates).max(axis=1)
    return np.array([math.ldexp(1.0, -math.frexp(fastest)[1] - halvings)])


def _exponentials(thin: ThinSlab) -> Iterator[Floats]:
    """exp(Kx) at 1, 2, 4, … thin widths, until its square underflows.

    A diagonal entry near 1 is carried as its distance from 1, or each squaring would double its
    rounding error.
    """
    flow = np.ascontiguousarray(np.maximum(thin.top, 0.0) / thin.scale[:, None])
    excess = np.vecdot(thin.system, thin.mean_flow.mT)
    yield flow
    while excess.max() > -0.5 and flow.max() > SQUARE_UNDERFLOWS:
        detours = flow * flow.mT
        diagonal(detours)[...] = 0.0
        excess = excess * (2 + excess) + detours.sum(axis=-1)
        flow = flow @ flow
        np.copyto(diagonal(flow), 1 + excess, where=excess > -0.5)
        excess = np.where(excess > -0.5, excess, diagonal(flow) - 1)
        yield flow
    while flow.max() > SQUARE_UNDERFLOWS:
        yield (flow := flow @ flow)


def _half_line(censored: CensoredRegime) -> tuple[Slab, float] | None:
    """The slab whose returns have converged, and how much it amplifies a residual."""
    speeds = abs(censored.generator.diagonal(0, 1, 2) / censored.rates)
    slowest, fastest = speeds.min(), speeds.max()
    if censored.generator.all():
        # A step damps the modes whose rate is near 2/width, so two different widths halve the
        # doublings. Such wide steps have negative entries, which would spoil the tiny entries of
        # a sparse model.
        steps = (trapezoid(censored, 2 / slowest**w / fastest ** (1 - w)) for w in (0.33, 0.9))
        slab, _ = join(*steps)
    else:
        slab = trapezoid(censored, 2 / fastest)
    last = math.inf
    for _ in range(_MOST_STEPS):
        before, (slab, middle) = slab, join(slab, slab)
        old, new = (each.table[:, : censored.ups, censored.ups :] for each in (before, slab))
        # Convergence is quadratic: what is missing is the square of this change, times the factor
        # that the last step showed. One row is cheap, and rejects most steps.
        change = greatest_change(old[:, 0], new[:, 0])
        factor, last = min(max(change / (last * last + NEGLIGIBLE), 0.01), 1.0), change
        if factor * change**2 <= _MISSING and factor * greatest_change(old, new) ** 2 <= _MISSING:
            return slab, max(path_length(before, middle).item(), 1.0)
    return None


def _rising_part(censored: CensoredRegime, returns: Floats) -> tuple[CensoredRegime, float]:
    """The regime with its falling states censored by Ψ, and Ψ's residual entry by entry."""
    ups, generator = censored.ups, censored.generator
    psi = np.maximum(returns, 0.0) / -censored.rates[:, None, ups:]
    jumps = generator[:, :ups] + psi @ generator[:, ups:]
    exponent = jumps[..., :ups] / censored.rates[:, None, :ups]
    gap = exponent @ returns + jumps[..., ups:]
    leaving = generator.diagonal(0, 1, 2) / abs(censored.rates)
    size = -(leaving[:, :ups, None] + leaving[:, None, ups:]) * abs(returns)
    pauses = np.concatenate(
        (psi, censored.pauses[:, :ups] + psi @ censored.pauses[:, ups:]), axis=-1
    )
    rising = replace(
        censored,
        moving=censored.moving[:ups],
        still=np.concatenate((censored.moving[ups:], censored.still)),
        generator=jumps[..., :ups],
        rates=censored.rates[:, :ups],
        diffusion=censored.diffusion[:, :ups],
        pauses=pauses,
        clock=1 + pauses.sum(axis=-1),
    )
    return rising, float((abs(gap) / (size + NEGLIGIBLE)).max())
