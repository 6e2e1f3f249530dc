"""The matrix-exponential form (π, K, Ψ) of each regime's density, after Horváth and Telek.

A term solves K[I Ψ]R − K²[I Ψ]S = [I Ψ]Q, with −R for the backward one. Its K and Ψ are read off
the fluxes that a half-line returns, which is the limit of the regime's own doubling.
"""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.doubling import limit
from fluidq.solver.regime.slab import Slab, meet
from fluidq.solver.results import Term
from fluidq.solver.stationary.layers import Layer
from fluidq.solver.tolerances import NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The terms of a layer's regimes, and how well they hold."""

    pairs: list[tuple[Term | None, Term | None]]
    """Forward and backward."""
    figures: Floats
    """For each: the doublings taken, the residual, and the misfit. That is the error of the density
    which the terms give at the regime's ends, relative to its peak."""


@dataclass(frozen=True, eq=False)
class _Side:
    """The moving states as one direction sees them: its `own` states lead, the `other` follow."""

    own: slice
    other: slice
    opposite: slice
    sign: float


def coefficients(layer: Layer, entries: Floats) -> Coefficients:
    censored, slab = layer.censored, layer.doubling.slab
    rising, ups = censored.rising, censored.ups
    half_line, doublings = limit(slab, layer.doubling.thin) if layer.bounded else (slab, 0)
    upward = _Side(slice(0, ups), slice(ups, None), slice(rising, None), 1.0)
    downward = _Side(slice(rising, None), slice(0, rising), slice(0, ups), -1.0)
    if not layer.bounded:
        forward, residual = _terms(slab, upward, slab.back_down, slab.up, entries[:, :ups], slab)
        figures = np.zeros((len(residual), 3))
        figures[:, 1] = residual
        return Coefficients([(term, None) for term in forward], figures)
    pi_up, pi_down, misfit = _initial_vectors(slab, half_line, entries)
    forward, residual = _terms(half_line, upward, half_line.back_down, half_line.up, pi_up, slab)
    backward, mirrored = _terms(
        half_line, downward, half_line.back_up, half_line.down, pi_down, slab
    )
    figures = np.array((np.full(len(misfit), doublings), np.maximum(residual, mirrored), misfit))
    return Coefficients(list(zip(forward, backward, strict=True)), figures.T)


def _terms(
    half_line: Slab, side: _Side, returns: Floats, escapes: Floats, pi: Floats, slab: Slab
) -> tuple[list[Term | None], Floats]:
    censored = half_line.censored
    if not pi.shape[1]:
        return [None] * len(pi), np.zeros(len(pi))
    returned = np.zeros((*pi.shape, censored.size))
    returned[..., side.opposite] = returns
    psi = returned[..., side.other] / abs(censored.rates[:, None, side.other])
    jumps = censored.generator[:, side.own] + psi @ censored.generator[:, side.other]
    exponent = _exponent(censored, side, jumps[..., side.own], returned, escapes)
    profile = np.zeros_like(returned)
    profile[..., side.own], profile[..., side.other] = np.eye(pi.shape[1]), psi
    residual = _residual(censored, side, exponent, psi, jumps, slab.width)

    order = censored.moving[side.own].argsort()
    states = censored.moving[side.own][order]
    others = np.sort(np.concatenate((censored.moving[side.other], censored.still)))
    psi = censored.expand(profile).take(order, axis=1).take(others, axis=2)
    exponent = exponent.take(order, axis=1).take(order, axis=2)
    if not exponent.all():
        _merge_diagonal(exponent)
    parts = zip(pi.take(order, axis=1), exponent, psi, strict=True)
    return [Term(states, others, *part) for part in parts], residual


def _exponent(
    censored: CensoredRegime, side: _Side, jumps: Floats, returned: Floats, escapes: Floats
) -> Floats:
    """K: a first-order column from the density equation, a Brownian one from its flux."""
    rates, diffusion = side.sign * censored.rates[:, side.own], censored.diffusion[:, side.own]
    if not censored.brownian:
        return jumps / rates[:, None]
    brownian, own = diffusion > 0, np.arange(rates.shape[1])
    returned[..., side.own][:, own, own] = 0.0
    exponent = np.where(
        brownian[:, None], returned[..., side.own] / diffusion[:, None], jumps / rates[:, None]
    )
    from_flux = (rates - returned.sum(axis=-1) - escapes.sum(axis=-1)) / diffusion
    # That difference cancels where drift outweighs variance; the density equation then serves.
    leaving = -jumps.diagonal(0, 1, 2)
    net = leaving - diffusion * np.vecdot(exponent, exponent.mT)
    from_equation = -2 * net / (rates + np.sqrt(rates**2 + 4 * diffusion * net))
    drifts = rates > 2 * np.sqrt(diffusion * abs(censored.generator.diagonal(0, 1, 2)[:, side.own]))
    exponent = np.ascontiguousarray(exponent)
    np.copyto(diagonal(exponent), np.where(drifts, from_equation, from_flux), where=brownian)
    return exponent


def _merge_diagonal(exponent: Floats) -> None:
    """Make diagonal entries equal where only rounding differs, as in a chain of equal stages.

    Callers' exponentials of a triangular matrix, scipy's among them, divide by their differences.
    """
    entries = diagonal(exponent)
    order = entries.argsort(axis=1)
    ascending = np.take_along_axis(entries, order, axis=1)
    differs = np.diff(ascending, axis=1, prepend=-np.inf) > 1e-12 * abs(ascending)
    firsts = np.maximum.accumulate(differs * np.arange(order.shape[1]), axis=1)
    np.put_along_axis(entries, order, np.take_along_axis(ascending, firsts, axis=1), axis=1)


def _residual(
    censored: CensoredRegime,
    side: _Side,
    exponent: Floats,
    psi: Floats,
    jumps: Floats,
    width: Floats,
) -> Floats:
    """The greatest residual of the term's equation, relative to the terms in its row."""
    slope = np.empty_like(jumps)
    slope[..., side.own], slope[..., side.other] = exponent, exponent @ psi
    drift = slope * (side.sign * censored.rates[:, None])
    gap = drift - jumps
    size = abs(drift).sum(axis=-1) + abs(censored.generator.diagonal(0, 1, 2)[:, side.own])
    if censored.brownian:
        columns = slice(censored.rising, censored.ups)
        spread = slope[..., columns] * censored.diffusion[:, None, columns]
        gap[..., columns] -= exponent @ spread
        size += np.matvec(abs(exponent), abs(spread).sum(axis=-1))
    # A nearly constant mode is judged on the scale of the regime's width, not of its own rate.
    size += ((abs(censored.rates) + censored.diffusion / width[:, None]) / width[:, None])[
        :, side.own
    ]
    residuals: Floats = (abs(gap).sum(axis=-1) / size).max(axis=1)
    return residuals


def _initial_vectors(slab: Slab, half_line: Slab, entries: Floats) -> tuple[Floats, Floats, Floats]:
    """The π of both terms, such that they add up to the densities that enter the regime.

    At zero drift the terms share a mode and that leaves π open. But the net flux through a level
    is zero, which is one more equation at any drift, and adding it keeps the system regular.
    """
    censored = slab.censored
    ups = censored.ups
    bottom, top = entries[:, :ups], entries[:, ups:]
    # What a term that starts at one end amounts to at the other: exp(KL)·[I Ψ].
    rise = meet(slab, half_line, slab.up, slab.down[:, :0])[..., censored.rising :]
    fall = meet(half_line, slab, slab.up[:, :0], slab.down)[..., :ups]
    escape_up, escape_down = _escapes(half_line)
    flux = np.matvec(fall, escape_up) + escape_down
    system = np.eye(top.shape[1]) - fall @ rise + flux[..., None] * flux[:, None]
    given = top - np.vecmat(bottom, rise) + np.vecdot(bottom, escape_up)[:, None] * flux
    try:
        pi_down = np.linalg.solve(system.mT, given[..., None])[..., 0]
    except np.linalg.LinAlgError:
        pi_down = np.vecmat(given, np.linalg.pinv(system))
    pi_up = bottom - np.vecmat(pi_down, fall)
    gap = abs(pi_down + np.vecmat(pi_up, rise) - top).max(axis=1, initial=0.0)
    cancelled = 1e-15 * abs(np.concatenate((pi_up, pi_down), axis=1)).max(axis=1)
    return pi_up, pi_down, (gap + cancelled) / (entries.max(axis=1) + NEGLIGIBLE)


def _escapes(half_line: Slab) -> tuple[Floats, Floats]:
    """The fluxes that never come back, upward and downward, with a peak of 1."""
    up, down = half_line.up.sum(axis=-1), half_line.down.sum(axis=-1)
    up_peak, down_peak = (side.max(axis=1, keepdims=True, initial=0.0) for side in (up, down))
    # A much smaller flux on one side is only the truncation error of the doubling.
    negligible = 1e-13 * (
        np.maximum(up_peak, down_peak) + half_line.back_down.max(axis=(1, 2), initial=0.0)[:, None]
    )
    up *= (up_peak >= down_peak) | (up_peak > negligible)
    down *= (down_peak > up_peak) | (down_peak > negligible)
    peak = np.maximum(up_peak, down_peak)
    return up / peak, down / peak
