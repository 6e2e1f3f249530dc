"""Functions of time from their Laplace-Stieltjes transforms, with error estimates.

The trapezoidal rule on the Bromwich line Re s = a gives, with φ(s) = s·∫e^(−st)·f(t)dt,

    f(t) ≈ e^(at)/T · Re Σ' φ(s_k)/s_k · e^(iπkt/T),    s_k = a + iπk/T,

plus an alias e^(−2aT)·f(t + 2T) (Dubner and Abate, 1968). The sum is tapered, so it converges
beside kinks; contours that enter the left half-plane cannot do that. One set of abscissas serves
a band of times and many functions, the *columns*. None of them may be negative.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fluidq.solver.arrays import EPS, Floats, Indices, Mask
from fluidq.solver.linalg.bromwich_lines import Band, Line, split_into_bands
from fluidq.solver.linalg.tapered_series import Complexes, tapered_sums

__all__ = ["Atoms", "Complexes", "Estimate", "Jumps", "Transform", "invert", "invert_columns"]

Transform = Callable[[Complexes], Complexes]
ColumnTransform = Callable[[Complexes, Indices], Complexes]
"""φ by abscissa and by each of the given columns, which ascend."""

_TERMS_FOR_ONE_TIME, _FEWEST_TERMS, _MOST_TERMS = 64, 48, 8192
_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-300
_FRUGAL_TOLERANCE, _FRUGAL_NEGLIGIBLE = 2e-7, 1e-30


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


@dataclass(frozen=True, eq=False)
class Jumps:
    """Steps to take out: a rise is its size from its time on, and a fall its size until then."""

    columns: Indices
    times: Floats
    sizes: Floats

    def transform(self, s: Complexes, columns: Indices) -> Complexes:
        among = np.flatnonzero(np.isin(self.columns, columns))
        places = np.arange(len(among)), columns.searchsorted(self.columns[among])
        sizes = csr_array((self.sizes[among], places), shape=(len(among), len(columns)))
        parts = np.array_split(s, 1 + len(s) * len(among) // 2**20)
        steps = [np.exp(-np.outer(part, self.times[among])) @ sizes for part in parts]
        return np.asarray(np.concatenate(steps) - sizes.minimum(0).sum(axis=0))


def invert(transform: Transform, atoms: Atoms, times: Floats, budget: int) -> Estimate:
    """The distribution function, at positive times, of a measure on [0, ∞) less its `atoms`."""
    jumps = Jumps(np.zeros(len(atoms.times), np.intp), atoms.times, atoms.weights)
    wanted = np.ones((len(times), 1), bool)
    found = invert_columns(lambda s, _: transform(s)[:, None], jumps, times, wanted, budget)
    return Estimate(found.values[:, 0], found.errors[:, 0])


def invert_columns(
    transform: ColumnTransform,
    jumps: Jumps,
    times: Floats,
    wanted: Mask,
    budget: int,
    progress: Callable[[float], None] = lambda _: None,
) -> Estimate:
    """The functions less their `jumps`, by time and column; 0 where they are not `wanted`.

    `budget` is about the most abscissas that the transform will be asked for. A small one lowers
    the aim from nine digits to six.
    """
    every = np.arange(wanted.shape[1])
    bands = [
        Band(lambda s: transform(s, every), times, part) for part in split_into_bands(times, wanted)
    ]
    lines = [line for band in bands for line in band.lines(_TOLERANCE, _NEGLIGIBLE)]
    if frugal := sum(_first_terms(line, times, frugal=False) for line in lines) > budget:
        lines = [
            line for band in bands for line in band.lines(_FRUGAL_TOLERANCE, _FRUGAL_NEGLIGIBLE)
        ]
    values, errors = np.zeros((2, *wanted.shape))
    for done, line in enumerate(lines):
        progress(done / len(lines))
        series = _Series(transform, jumps, line, times)
        series.extend(_first_terms(line, times, frugal=frugal))
        series.refine(min(budget // (len(lines) - done), _MOST_TERMS))
        budget -= series.count
        found = series.estimate()
        values[line.rows, line.columns] = found.values
        errors[line.rows, line.columns] = found.errors
    return Estimate(values, errors)


def _first_terms(line: Line, times: Floats, *, frugal: bool) -> int:
    """Enough to tell the line's shortest time from the jump at time 0."""
    ratio = line.half_period / (1.5 * times[line.rows].min())
    return max(16 * round(_TERMS_FOR_ONE_TIME / 16 * ratio / (2 if frugal else 1)), _FEWEST_TERMS)


class _Series:
    """The sums on one line. Terms are added only to the columns that have yet to settle."""

    def __init__(self, transform: ColumnTransform, jumps: Jumps, line: Line, times: Floats) -> None:
        self._transform, self._jumps, self._line = transform, jumps, line
        self._times = times[line.rows]
        self._pending = np.arange(len(line.rows))
        self._sums, self._spreads, self._noise = np.zeros((3, len(line.rows)))
        self._columns = np.unique(line.columns)
        self._terms: Complexes = np.zeros((0, len(self._columns)), complex)

    @property
    def count(self) -> int:
        return len(self._terms)

    def refine(self, most_terms: int) -> None:
        """Doubles the terms within the budget, and beyond it while many sums are still rough."""
        while self._pending.size and (
            self.count < 0.75 * most_terms
            or (self.count < 256 and self._unsettled(_FRUGAL_TOLERANCE).mean() > 0.25)
        ):
            self.extend(self.count)

    def extend(self, more: int) -> None:
        line, pending = self._line, self._pending
        columns, column_of = np.unique(line.columns[pending], return_inverse=True)
        orders = self.count + np.arange(more)
        s = line.damping + 1j * np.pi * orders / line.half_period
        whole, steps = self._transform(s, columns), self._jumps.transform(s, columns)
        weights = (np.where(orders, 1.0, 0.5) / (s * line.half_period))[:, None]
        # A term's rounding error grows with its phase.
        noise = EPS * (200 + 4 * orders) @ ((abs(whole) + abs(steps)) * abs(weights))
        self._noise[pending] += noise[column_of]
        kept = self._terms[:, self._columns.searchsorted(columns)]
        self._terms, self._columns = np.concatenate((kept, (whole - steps) * weights)), columns
        times, row_of = np.unique(self._times[pending], return_inverse=True)
        sums, spreads = tapered_sums(self._terms, np.pi * times / line.half_period)
        self._sums[pending] = sums[row_of, column_of]
        self._spreads[pending] = spreads[row_of, column_of]
        self._pending = np.flatnonzero(self._unsettled(_TOLERANCE))

    def estimate(self) -> Estimate:
        # e^(at) goes on in two halves, as it may overflow where the product does not.
        gain = np.exp(self._line.damping * self._times / 2)
        errors = (self._spreads + self._noise) * gain * gain + self._line.aliases
        return Estimate(self._sums * gain * gain, errors)

    def _unsettled(self, tolerance: float) -> Mask:
        return np.asarray(self._spreads > tolerance * abs(self._sums) + self._noise)
