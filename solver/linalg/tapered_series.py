"""Fourier series summed under a smooth taper, each with an estimate of what is left out.

A taper makes Σ cₖ·e^(ikθ) converge exponentially wherever the function is smooth, even with kinks
elsewhere (Gottlieb and Shu, 1997). The weights are the integral of a Kaiser window, whose shape β
gives side lobes of about e^(−β) beyond a distance in θ of 2β/terms.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0

from fluidq.solver.arrays import Floats

Complexes = NDArray[Any]

_SHAPES = (31.0, 20.0, 11.0)  # The first is most accurate, and the last works nearest to a kink.
SHORTEST_TAPER = 48
_EIGHTHS = range(4, 9)
# By kind of taper. Just beside a kink, Richardson's sum changes far less than its error.
_SAFETY, _HANDICAPS = np.array([3.0, 3.0, 3.0, 3.0, 20.0]), np.array([1.0, 2.0, 4.0, 10.0, 15.0])
_CHUNK_ENTRIES = 2**21


def tapered_sums(terms: Complexes, phases: Floats) -> tuple[Floats, Floats]:
    """By phase and column of `terms`: the real sum, and how far it moves as the terms double.

    The imaginary part counts too: it gives away a jump or a kink too close to be resolved.
    Exactly on a kink the error falls as 1/terms, which Richardson's step removes. A sum is taken
    from a later taper, or from that step, only if it has settled far more there.
    """
    tapers = _tapers(len(terms))
    entries = len(phases) * tapers[..., 0].size * sum(terms.shape)
    chunks = np.array_split(phases, min(1 + entries // _CHUNK_ENTRIES, len(phases)))
    sums, spreads = zip(*(_best_sums(terms, part, tapers) for part in chunks), strict=True)
    return np.concatenate(sums), np.concatenate(spreads)


def _best_sums(terms: Complexes, phases: Floats, tapers: Floats) -> tuple[Floats, Floats]:
    waves = np.exp(1j * np.outer(phases, np.arange(len(terms))))
    if len(phases) < terms.shape[1]:
        sums = (tapers[:, :, None] * waves) @ terms
    else:
        sums = waves @ (tapers[..., None] * terms)
    spreads = _SAFETY[:, None, None] * abs(sums - sums[:, -1:]).max(axis=1)
    best = (spreads * _HANDICAPS[:, None, None]).argmin(axis=0)[None]
    return np.take_along_axis(sums[:, -1].real, best, 0)[0], np.take_along_axis(spreads, best, 0)[0]


@lru_cache(maxsize=32)
def _tapers(count: int) -> Floats:
    """By kind, by length (from half of `count` to all) and by term.

    The kinds are each shape, a flat top that lets waves through, and Richardson's step.
    """
    lengths = [count * eighths // 8 for eighths in _EIGHTHS]
    plain = np.array([[taper(0, length, count, shape) for length in lengths] for shape in _SHAPES])
    halved = np.array([taper(0, length // 2, count) for length in lengths])
    heads = [max(min(length * 6 // 10, length - SHORTEST_TAPER), 0) for length in lengths]
    flat = [taper(h, length - h, count) for h, length in zip(heads, lengths, strict=True)]
    return np.concatenate((plain, [flat, 2 * plain[0] - halved]))


def taper(head: float, length: float, count: int, shape: float = _SHAPES[0]) -> Floats:
    """`count` weights: 1 for the first `head`, and then falling smoothly to 0 over `length`."""
    middles = (2 * (np.arange(count) - head) + 1) / length - 1
    inside, weights = abs(middles) < 1, np.zeros(count)
    weights[inside] = i0(shape * np.sqrt(1 - middles[inside] ** 2))
    weights = np.cumsum(weights[::-1])[::-1]
    return np.asarray(weights / weights[0])
