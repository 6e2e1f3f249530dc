"""Fourier series summed by Padé approximants, each with an estimate of what is left out.

Wynn's ε-algorithm (1956) turns n partial sums into the Padé approximant of that order:

    εⱼ₊₁(i) = εⱼ₋₁(i + 1) + 1/(εⱼ(i + 1) − εⱼ(i)),    ε₋₁ = 0,    ε₀ = the partial sums.

Where a function is smooth this needs a fifth of the terms that a taper does (de Hoog, Knight and
Stokes, 1982). It is not linear, so its error estimate has a wider margin.
"""

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.tapered_series import Complexes

MOST_PADE_TERMS = 96
_COMPARED = 0.72  # The share of the terms from which on the approximants must agree.
_SAFETY = 16.0
_CHUNK = 256


@np.errstate(all="ignore")
def pade_sums(terms: Complexes, phases: Floats) -> tuple[Floats, Floats]:
    """For each column of `terms` at its own phase: the real sum, and how far it still moves."""
    parts = [
        _approximants(terms[:, start : start + _CHUNK], phases[start : start + _CHUNK])
        for start in range(0, len(phases), _CHUNK)
    ]
    found = np.concatenate(parts, axis=1)
    spreads = _SAFETY * abs(found - found[-1]).max(axis=0)
    return found[-1].real, np.where(np.isnan(spreads), np.inf, spreads)


def _approximants(terms: Complexes, phases: Floats) -> Complexes:
    """The diagonal ones of the highest orders, by order and column."""
    count, scale = len(terms), abs(terms).max(axis=0)
    sums = np.cumsum(terms / scale * np.exp(1j * np.outer(np.arange(count), phases)), axis=0)
    before, column, found = np.zeros_like(sums), sums[1 - count % 2 :], []
    for order in range(1, len(column)):
        steps = column[1:] - column[:-1]
        # Two entries that have converged to the last bit differ by a rounding error.
        np.copyto(steps, EPS * column[1:], where=steps == 0)
        before, column = column, before[1 : len(column)] + np.reciprocal(steps)
        if order % 2 == 0 and order >= _COMPARED * count:
            found.append(column[0])
    return np.asarray(np.array(found) * scale)
