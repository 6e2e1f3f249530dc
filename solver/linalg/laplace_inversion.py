"""Functions of time from their Laplace-Stieltjes transforms, with error estimates.

The trapezoidal rule on the Bromwich line Re s = a gives, with φ(s) = s·∫e^(−st)·f(t)dt,

    f(t) ≈ e^(at)/T · Re Σ' φ(s_k)/s_k · e^(iπkt/T),    s_k = a + iπk/T,

plus an alias e^(−2aT)·f(t + 2T) (Dubner and Abate, 1968). A short sum is finished by a Padé
approximant, and a long one by a taper. Both converge beside kinks; contours that enter the left
half-plane cannot do that. One set of abscissas serves a band of times and many functions, the
*columns*. None of them may be negative.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fluidq.solver.arrays import EPS, Floats, Indices, Mask
from fluidq.solver.linalg.bromwich_lines import HALF_PERIOD, Band, Line, abscissas, split_into_bands
from fluidq.solver.linalg.pade_series import MOST_PADE_TERMS, pade_sums
from fluidq.solver.linalg.tapered_series import Complexes, tapered_sums
from fluidq.solver.linalg.wave_terms import WaveTerms
from fluidq.solver.linalg.wave_trains import WaveBound
from fluidq.solver.tolerances import UNDERFLOW, UNWARNED_ABSOLUTE_ERROR, WARNED_GENEROUS_ESTIMATE

__all__ = ["Atoms", "Complexes", "Estimate", "Jumps", "Transform", "invert", "invert_columns"]

Transform = Callable[[Complexes], Complexes]
ColumnTransform = Callable[[Complexes, Indices], Complexes]
"""φ by abscissa and by each of the given columns, which ascend."""

_MOST_TERMS = 8192
_TOLERANCE = 1e-9
_FRUGAL_TOLERANCE = 5e-7
_NO_OSCILLATION = WaveBound()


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
    """Steps to take out. Each is its size from its time on, or minus its size `until` then."""

    columns: Indices
    times: Floats
    sizes: Floats
    until: Mask

    def transform(self, s: Complexes, columns: Indices) -> Complexes:
        among = np.flatnonzero(np.isin(self.columns, columns))
        places = np.arange(len(among)), columns.searchsorted(self.columns[among])
        sizes = csr_array((self.sizes[among], places), shape=(len(among), len(columns)))
        times, rises = self.times[among], ~self.until[among]
        steps: list[Complexes] = []
        for part in np.array_split(s, 1 + len(s) * len(among) // 2**20):
            exponents = -np.outer(part, times)
            exponents[:, rises] = np.exp(exponents[:, rises])
            exponents[:, ~rises] = np.expm1(exponents[:, ~rises])
            steps.append(np.asarray(exponents @ sizes))
        return np.concatenate(steps)

    def at(self, times: Floats, count: int) -> Floats:
        """By time and by each of `count` columns."""
        heights = self.sizes * (1.0 * (times[:, None] >= self.times) - self.until)
        return np.array([np.bincount(self.columns, row, count) for row in heights])


def is_imprecise(values: Floats, errors: Floats) -> Mask:
    """Whether each value has fewer than six sure digits, and an error that could matter."""
    return np.asarray(errors > WARNED_GENEROUS_ESTIMATE * values + UNWARNED_ABSOLUTE_ERROR)


def invert(
    transform: Transform,
    atoms: Atoms,
    times: Floats,
    budget: int,
    waves: WaveBound = _NO_OSCILLATION,
) -> Estimate:
    """The distribution function, at positive times, of a measure on [0, ∞) less its `atoms`."""
    known: dict[complex, complex] = {}

    def remembered(s: Complexes, _: Indices) -> Complexes:
        """The search for waves has abscissas in common with the lines."""
        if new := [each for each in s.tolist() if each not in known]:
            known.update(zip(new, transform(np.array(new)).tolist(), strict=True))
        found = np.array([known[each] for each in s.tolist()], complex)[:, None]
        return found if np.iscomplexobj(s) else found.real

    columns = np.zeros(len(atoms.times), np.intp)
    jumps = Jumps(columns, atoms.times, atoms.weights, until=columns > 0)
    found = invert_columns(
        remembered,
        jumps,
        times,
        np.ones((len(times), 1), bool),
        budget,
        waves=waves,
        rough_terms=512,
        negligible=UNDERFLOW,
    )
    return Estimate(found.values[:, 0], found.errors[:, 0])


def invert_columns(
    transform: ColumnTransform,
    jumps: Jumps,
    times: Floats,
    wanted: Mask,
    budget: int,
    progress: Callable[[float], None] = lambda _: None,
    *,
    waves: WaveBound = _NO_OSCILLATION,
    rough_terms: int = 64,
    negligible: float = 1e-30,
) -> Estimate:
    """The functions less their `jumps`, by time and column; 0 where they are not `wanted`.

    `budget` is about the most abscissas that the transform will be asked for. A small one lowers
    the aim from nine digits to about seven, for which a line may still take `rough_terms`, and
    gives up the digits of `negligible` values. `waves` bounds the frequency of any oscillation.
    """
    bands = [Band(transform, times, part) for part in split_into_bands(times, wanted)]
    lines = [line for band in bands for line in band.lines(_TOLERANCE, UNDERFLOW)]
    if len(lines) * MOST_PADE_TERMS > budget:
        lines = [line for band in bands for line in band.lines(_FRUGAL_TOLERANCE, negligible)]
    lines.sort(key=lambda line: times[line.rows].min())
    used = np.flatnonzero(wanted.any(axis=0))

    def with_jumps(s: Complexes) -> tuple[Complexes, Complexes]:
        return transform(s, used), jumps.transform(s, used)

    wave_terms = WaveTerms(with_jumps, waves, lines, times, min(budget // 4, _MOST_TERMS))
    values, errors = np.zeros((2, *wanted.shape))
    for done, line in enumerate(lines):
        progress(done / len(lines))
        series = _Series(transform, jumps, line, times)
        most_terms = min(budget // (len(lines) - done), _MOST_TERMS)
        first, missed = wave_terms.on(line, series.fewest_terms, most_terms)
        series.refine(first, most_terms, rough_terms)
        budget -= series.count
        found = series.estimate()
        if missed:
            # A wave is measured against the whole function, of which the series lacks the jumps.
            rows, row_of = np.unique(line.rows, return_inverse=True)
            steps = jumps.at(times[rows], wanted.shape[1])[row_of, line.columns]
            errors[line.rows, line.columns] = missed * np.maximum(
                abs(found.values), abs(found.values + steps)
            )
        values[line.rows, line.columns] = found.values
        errors[line.rows, line.columns] += found.errors
    return Estimate(values, errors)


class _Series:
    """The sums on one line. Terms are added only to the columns that have yet to settle."""

    def __init__(self, transform: ColumnTransform, jumps: Jumps, line: Line, times: Floats) -> None:
        self._transform, self._jumps, self._line = transform, jumps, line
        self._times = times[line.rows]
        self._pending, self._is_final = np.arange(len(line.rows)), np.zeros(len(line.rows), bool)
        self._sums, self._noise = np.zeros((2, len(line.rows)))
        self._spreads = np.full(len(line.rows), np.inf)
        self._columns = np.unique(line.columns)
        self._terms: Complexes = np.zeros((0, len(self._columns)), complex)
        # Enough to tell the line's shortest time from the jump at time 0.
        span = line.half_period / (HALF_PERIOD * self._times.min())
        self.fewest_terms: int = 24 + 8 * round(0.75 * span)

    @property
    def count(self) -> int:
        return len(self._terms)

    def refine(self, first: int, most_terms: int, rough_terms: int) -> None:
        noises = self._extend(first)
        if first > MOST_PADE_TERMS:
            self._shorten(noises)
        while self._pending.size:
            if 2 * self.count <= 1.3 * most_terms:
                self._extend(self.count)
            elif self.count < rough_terms and self._unsettled(_FRUGAL_TOLERANCE).any():
                self._extend(min(16 * max(self.count // 32, 1), rough_terms - self.count))
            else:
                break

    def estimate(self) -> Estimate:
        # e^(at) goes on in two halves, as it may overflow where the product does not.
        gain = np.exp(self._line.damping * self._times / 2)
        errors = self._spreads + self._noise
        return Estimate(self._sums * gain * gain, errors * gain * gain + self._line.aliases)

    def _extend(self, more: int) -> Floats:
        """Gives the rounding error of each new term, by order and column."""
        line, pending = self._line, self._pending
        columns, column_of = np.unique(line.columns[pending], return_inverse=True)
        orders = self.count + np.arange(more)
        s = abscissas(line.damping, line.half_period, orders)
        whole, steps = self._transform(s, columns), self._jumps.transform(s, columns)
        weights = (np.where(orders, 1.0, 0.5) / (s * line.half_period))[:, None]
        # A term's rounding error grows with its phase.
        noises = EPS * (200 + 4 * orders[:, None]) * (abs(whole) + abs(steps)) * abs(weights)
        self._noise[pending] += noises.sum(axis=0)[column_of]
        kept = self._terms[:, self._columns.searchsorted(columns)]
        self._terms, self._columns = np.concatenate((kept, (whole - steps) * weights)), columns
        self._sum(pending, column_of)
        self._pending = np.flatnonzero(self._unsettled(_TOLERANCE))
        return np.asarray(noises)

    def _shorten(self, noises: Floats) -> None:
        """Where many terms have shown that there is no wave, a few leave less rounding error."""
        errors = self._spreads + self._noise
        noisy = np.flatnonzero(
            ~self._unsettled(_TOLERANCE) & (errors > _TOLERANCE * abs(self._sums))
        )
        if len(noisy):
            columns = self._columns.searchsorted(self._line.columns[noisy])
            phases = np.pi * self._times[noisy] / self._line.half_period
            sums, spreads = pade_sums(self._terms[: self.fewest_terms, columns], phases)
            noise = noises[: self.fewest_terms, columns].sum(axis=0)
            better = np.maximum(spreads + noise, abs(sums - self._sums[noisy])) < errors[noisy]
            for figures, short in (
                (self._sums, sums),
                (self._spreads, spreads),
                (self._noise, noise),
            ):
                figures[noisy[better]] = short[better]
            # Left unsettled, they would take the long sum again.
            self._is_final[noisy[better]] = True

    def _sum(self, pending: Indices, column_of: Indices) -> None:
        """A new sum replaces the last unless that was better, and agrees with it."""
        phases = np.pi * self._times[pending] / self._line.half_period
        distinct, row_of = np.unique(phases, return_inverse=True)
        sums, spreads = (part[row_of, column_of] for part in tapered_sums(self._terms, distinct))
        rivals = [(self._sums[pending], self._spreads[pending])]
        if self.count <= MOST_PADE_TERMS:
            rivals.append(pade_sums(self._terms[:, column_of], phases))
        for other, other_spreads in rivals:
            better = (other_spreads < spreads) & (abs(other - sums) <= spreads)
            sums, spreads = np.where(better, other, sums), np.where(better, other_spreads, spreads)
        self._sums[pending], self._spreads[pending] = sums, spreads

    def _unsettled(self, tolerance: float) -> Mask:
        return ~(self._is_final | (self._spreads <= tolerance * abs(self._sums) + self._noise))
