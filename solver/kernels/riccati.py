"""A shortcut for a large first-order regime with no ceiling, whose density is π·exp(Kx)·[I Ψ].

Ψ solves a Riccati equation whose solution does not change when the thin slab is replaced by one
step of the trapezoidal rule, however wide: doubling that is the structured doubling algorithm.
The ladder then needs only exp(Kx), of half the size. Both savings can cost digits on a stiff or
nearly critical model, so the result is tested, and the caller falls back on slabs.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from solver.arrays import EPS, Floats
from solver.kernels.ladder import Ladder, natural_width, wandering
from solver.kernels.mmatrix import diagonal, inverse
from solver.kernels.motion import Motion
from solver.kernels.slab import TIME, Slab, join, reward_rates
from solver.kernels.thin import Thin, thin_slab

_LEAST_SIZE = 48
_MOST_RUNGS = 48
_MOST_CONDITION = 1e5


def riccati_ladder(motion: Motion) -> Ladder | None:
    """The ladder of one regime with a downward drift, or None where the shortcut is not safe."""
    if motion.brownian or motion.size < _LEAST_SIZE or not 0 < motion.ups < motion.size:
        return None
    if (found := _half_line(motion)) is None:
        return None
    slab, amplification = found
    rising, residual = _rising_part(motion, slab.back_down)
    condition = amplification * (1 + residual / EPS)
    if not condition < _MOST_CONDITION:
        return None
    thin = thin_slab(rising, natural_width(motion))
    middles = list(islice(_exponentials(thin), _MOST_RUNGS))
    # The time spent above a level is known twice: from the doubling, and as ∫ exp(Kx) dx.
    time = thin.rewards(rising.clock[..., None])
    for middle in middles:
        time = time + middle @ time
    mismatch = abs(time[..., 0] / slab.rewards[:, : motion.ups, TIME] - 1).max() / EPS
    if len(middles) == _MOST_RUNGS or not mismatch < _MOST_CONDITION:
        return None
    return Ladder(thin, middles, slab, max(condition, float(mismatch)))


def _exponentials(thin: Thin) -> Iterator[Floats]:
    """exp(Kx) at 1, 2, 4, … thin widths, until its square underflows.

    A diagonal entry near 1 is carried as its distance from 1, or each squaring would double its
    rounding error.
    """
    flow = np.ascontiguousarray(np.maximum(thin.top, 0.0) / thin.scale[:, None])
    excess = np.vecdot(thin.system, thin.mean_flow.mT)
    yield flow
    while flow.max() > 1e-170:
        detours = flow * flow.mT
        diagonal(detours)[...] = 0.0
        excess = excess * (2 + excess) + detours.sum(axis=-1)
        flow = flow @ flow
        np.copyto(diagonal(flow), 1 + excess, where=excess > -0.5)
        excess = np.where(excess > -0.5, excess, diagonal(flow) - 1)
        yield flow


def _half_line(motion: Motion) -> tuple[Slab, float] | None:
    """The slab whose returns have converged, and how much it amplifies a residual."""
    speeds = abs(motion.generator.diagonal(0, 1, 2) / motion.rates)
    slowest, fastest = speeds.min(), speeds.max()
    if motion.generator.all():
        # A step damps the modes near its own speed. Two spread over the range halve the doublings,
        # and a dense model has no tiny entries that their mixed signs could drown.
        steps = (_trapezoid(motion, 2 / slowest**w / fastest ** (1 - w)) for w in (0.25, 0.75))
        slab, _ = join(*steps)
    else:
        slab = _trapezoid(motion, 2 / fastest)
    for _ in range(_MOST_RUNGS):
        before, (slab, middle) = slab, join(slab, slab)
        # Convergence is quadratic: what is still missing is the square of this change.
        old, new = (each.table[:, : motion.ups, motion.ups :] for each in (before, slab))
        if (abs(new - old) <= 1e-8 * abs(new) + 1e-300).all():
            return slab, max(wandering(before, middle), 1.0)
    return None


def _trapezoid(motion: Motion, width: float) -> Slab:
    """The mean density m across the slab solves m·(2|R|/width − Q) = entry·2|R|/width."""
    ups, speed = motion.ups, abs(motion.rates)
    times = inverse(motion.generator, 2 * speed / width) * (2 * speed[..., None])
    fluxes = np.ascontiguousarray(times * (2 * speed[:, None] / width))
    diagonal(fluxes)[...] -= speed
    parts = (fluxes[..., :ups], times @ reward_rates(motion), fluxes[..., ups:])
    return Slab(motion, np.array([width]), np.concatenate(parts, axis=-1))


def _rising_part(motion: Motion, returns: Floats) -> tuple[Motion, float]:
    """The motion with its falling states censored by Ψ, and Ψ's residual entry by entry."""
    ups, generator = motion.ups, motion.generator
    psi = np.maximum(returns, 0.0) / -motion.rates[:, None, ups:]
    jumps = generator[:, :ups] + psi @ generator[:, ups:]
    exponent = jumps[..., :ups] / motion.rates[:, None, :ups]
    gap = exponent @ returns + jumps[..., ups:]
    leaving = generator.diagonal(0, 1, 2) / abs(motion.rates)
    size = -(leaving[:, :ups, None] + leaving[:, None, ups:]) * abs(returns)
    pauses = np.concatenate((psi, motion.pauses[:, :ups] + psi @ motion.pauses[:, ups:]), axis=-1)
    rising = replace(
        motion,
        moving=motion.moving[:ups],
        still=np.concatenate((motion.moving[ups:], motion.still)),
        generator=jumps[..., :ups],
        rates=motion.rates[:, :ups],
        diffusion=motion.diffusion[:, :ups],
        pauses=pauses,
        clock=1 + pauses.sum(axis=-1),
    )
    return rising, float((abs(gap) / (size + 1e-280)).max())
