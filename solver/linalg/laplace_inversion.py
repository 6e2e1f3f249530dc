"""A distribution function from its Laplace-Stieltjes transform, with an error estimate.

The trapezoidal rule on the Bromwich line Re s = a gives, with φ the transform,

    F(t) ≈ e^(at)/T · Re Σ' φ(s_k)/s_k · e^(iπkt/T),    s_k = a + iπk/T,

plus an alias e^(−2aT)·F(t + 2T). Tapering the sum makes it converge exponentially wherever F
is smooth, even with kinks elsewhere; contours that enter the left half-plane cannot do that.
One set of abscissas serves a whole band of times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluidq.solver.arrays import EPS, Floats, Indices

Complexes = NDArray[Any]
Transform = Callable[[Complexes], Complexes]

_BAND = 4.0  # The ratio of the longest time in a band to the shortest.
_HALF_PERIOD = 1.5  # T, over the band's longest time.
_DAMPING = 15.0  # aT: the alias is e^(−30) of F, and rounding grows by at most e^10.
_TAPER = 31.0  # The shape of the Kaiser window, whose side lobes are about e^(−31).
_TERMS_FOR_ONE_TIME, _MOST_TERMS = 64, 8192
_TOLERANCE, _FRUGAL_TOLERANCE = 1e-9, 2e-7
_SMALLEST_TRANSFORM = 1e-280


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values, and the absolute error that each may have."""

    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Atoms:
    """The point masses of a measure, by ascending time."""

    times: Floats
    weights: Floats

    def cdf(self, times: Floats) -> Floats:
        return np.append(0.0, self.weights.cumsum())[self.times.searchsorted(times, side="right")]

    def transform(self, s: Complexes) -> Complexes:
        return np.asarray(np.exp(-np.outer(s, self.times)) @ self.weights)


def invert(transform: Transform, atoms: Atoms, times: Floats, budget: int) -> Estimate:
    """The distribution function, at positive times, of a measure on [0, ∞) less its `atoms`.

    `budget` is about the most abscissas that the transform will be asked for.
    """
    values, errors = np.zeros(len(times)), np.zeros(len(times))
    tilts = _tilts(transform, times)
    bands = np.floor((np.log(times.max()) - np.log(times)) / np.log(_BAND))
    _, group_of = np.unique(np.stack([tilts, bands]), axis=1, return_inverse=True)
    groups = [np.flatnonzero(group_of == group) for group in range(group_of.max() + 1)]
    most_terms = min(budget // len(groups), _MOST_TERMS)
    for members in groups:
        band = _invert_band(transform, atoms, times[members], tilts[members[0]], most_terms)
        values[members], errors[members] = band.values, band.errors
    return Estimate(values, errors)


def _tilts(transform: Transform, times: Floats) -> Floats:
    """The extra damping that keeps a tiny F(t) right to its own size.

    It is the s with the least Chernoff bound e^(st)·φ(s), or 0 where that gains little.
    """
    half_octaves = np.floor(-2 * np.log2(times))[:, None] + np.arange(2, 20)
    grid, place = np.unique(half_octaves, return_inverse=True)
    rates = np.exp2(grid / 2)
    sizes = transform(rates)
    usable = sizes > _SMALLEST_TRANSFORM
    logs = np.where(usable, np.log(np.where(usable, sizes, 1.0)), np.inf)
    place = place.reshape(half_octaves.shape)
    best = (rates[place] * times[:, None] + logs[place]).argmin(axis=1)
    tilts = rates[place[np.arange(len(times)), best]]
    return np.where(tilts * times > 6, tilts, 0.0)


def _invert_band(
    transform: Transform, atoms: Atoms, times: Floats, tilt: float, most_terms: int
) -> Estimate:
    half_period = _HALF_PERIOD * times.max()
    damping = tilt + _DAMPING / half_period
    # e^(at) goes on in two halves, as it may overflow where the product does not.
    phases, gain = np.pi * times / half_period, np.exp(damping * times / 2)

    def terms_at(orders: Indices) -> tuple[Complexes, float]:
        """The terms, and their rounding error, which grows with their phase."""
        s = damping + 1j * np.pi * orders / half_period
        whole, weights = transform(s), np.where(orders, 1.0, 0.5) / (s * half_period)
        rounding = EPS * abs(whole * weights) @ (200 + 4 * orders)
        return (whole - atoms.transform(s)) * weights, float(rounding)

    first = 16 * round(_TERMS_FOR_ONE_TIME / 16 * times.max() / times.min())
    terms, noise = terms_at(np.arange(first))
    sums, spreads = np.zeros((2, len(times)))
    pending = np.arange(len(times))
    while True:
        sums[pending], spreads[pending] = _tapered_sums(terms, phases[pending])
        affordable = len(terms) < 0.75 * most_terms
        tolerance = _TOLERANCE if affordable else _FRUGAL_TOLERANCE
        pending = np.flatnonzero(spreads > tolerance * abs(sums) + noise)
        if not pending.size or not (affordable or len(terms) == first):
            break
        more, more_noise = terms_at(np.arange(len(terms), 2 * len(terms)))
        terms, noise = np.concatenate([terms, more]), noise + more_noise
    errors = (spreads + noise) * gain * gain + _alias(transform, times, tilt, half_period)
    return Estimate(sums * gain * gain, errors)


def _tapered_sums(terms: Complexes, phases: Floats) -> tuple[Floats, Floats]:
    """The series at each phase, and how far it moves while the terms in use are doubled.

    The imaginary part counts too: it gives away a jump or a kink too close to be resolved.
    Exactly on a kink the error falls as 1/terms, which Richardson's step removes; a phase takes
    the extrapolated sum if that has settled far more than the plain one.
    """
    count = len(terms)
    lengths = [count * eighths // 8 for eighths in range(4, 9)]
    plain = np.stack([_taper(length, count) for length in lengths], axis=1)
    halved = np.stack([_taper(length // 2, count) for length in lengths], axis=1)
    weighted = terms[:, None] * np.hstack([plain, 2 * plain - halved])
    orders = np.arange(count)
    chunks = np.array_split(phases, 1 + len(phases) * count // 2**20)
    sums = np.concatenate([np.exp(1j * np.outer(part, orders)) @ weighted for part in chunks])
    sums = sums.reshape(len(phases), 2, len(lengths))
    spreads = 3 * np.abs(sums - sums[..., -1:]).max(axis=2)
    chosen = np.arange(len(phases)), (spreads[:, 1] < spreads[:, 0] / 100).astype(int)
    return sums[..., -1][chosen].real, spreads[chosen]


def _taper(length: int, count: int) -> Floats:
    """`count` weights that fall smoothly from 1 to 0 over the first `length`."""
    remaining = np.cumsum(np.kaiser(2 * length + 1, _TAPER)[1::2])[::-1]
    return np.pad(remaining / remaining[0], (0, count - length))


def _alias(transform: Transform, times: Floats, tilt: float, half_period: float) -> Floats:
    """A bound on e^(−2aT)·F(t + 2T), from F(u) ≤ e^(su)·φ(s)."""
    rate = tilt + 0.5 / half_period
    size = max(transform(np.array([rate]))[0], np.finfo(float).tiny)
    return np.asarray(np.exp(rate * times + np.log(size) + 1 - 2 * _DAMPING))
