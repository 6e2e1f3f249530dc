"""Where to invert: the few lines Re s = a that keep every value right to its own size.

With φ(b) = b·∫e^(−bt)·f(t)dt at real b, Chernoff's B(b) = e^(bt)·φ(b) bounds a rising f(t), and its
least value is about the size of f(t). On the line a with half period T, rounding leaves an error
of about ε·B(a), and the alias e^(−2aT)·f(t + 2T) is at most B(b)·e^(−2(a − b)T) for any b < a.
So a tiny value needs a line near its saddle point, and one line serves many values.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.tolerances import NEGLIGIBLE

RealTransform = Callable[[Floats, Indices], Floats]
"""φ by damping and by each of the given columns."""

_BAND = 4.0  # The ratio of the longest time in a band to the shortest.
HALF_PERIOD = 1.5  # T, over the longest time on a line.
DAMPING = 15.0  # The least aT: the alias is e^(−30) of f, and rounding grows by at most e^10.
_BELOW = np.array([-10, -5, -2])  # Half octaves from that a, which only bound the alias.
_PROBES_AT_ONCE, _MOST_PROBES = 3, 18
_LOG_ROUNDING, _LOG_SAFETY = np.log(1e-14), np.log(4.0)


@dataclass(frozen=True, eq=False)
class Line:
    """It serves the pairs of `rows` (times) and `columns`, each with a bound on its alias."""

    damping: float
    half_period: float
    rows: Indices
    columns: Indices
    aliases: Floats


def abscissas(damping: float, half_period: float, orders: Indices) -> Complexes:
    return damping + 1j * np.pi * orders / half_period


class Band:
    """Times within a factor of 4, with log B by damping and wanted pair of a time and a column."""

    def __init__(self, transform: RealTransform, times: Floats, wanted: Mask) -> None:
        self._rows, self._columns = np.nonzero(wanted)
        self._times = times[self._rows]
        self._half_period = HALF_PERIOD * self._times.max()
        self._dampings, self._bounds = np.zeros(0), np.zeros((0, len(self._times)))
        self._probe(transform, np.append(_BELOW, 0))
        for start in range(1, _MOST_PROBES, _PROBES_AT_ONCE):
            if (self._bounds[-1] > self._bounds[-2] + 1).all():
                break
            self._probe(transform, start + np.arange(_PROBES_AT_ONCE))

    def lines(self, tolerance: float, negligible: float) -> Iterator[Line]:
        """Lines that keep rounding and alias below `tolerance` of a value, or of `negligible`."""
        choices, pairs = range(len(_BELOW), len(self._dampings)), np.arange(len(self._times))
        errors = np.array([self._floor(choice, self._half_period, pairs) for choice in choices])
        sizes = np.maximum(self._bounds.min(axis=0), np.log(negligible))
        allowed = np.maximum(sizes + np.log(tolerance), errors.min(axis=0) + _LOG_SAFETY)
        serves = ~(errors > allowed)
        chosen = _cover(serves)
        # A pair goes to the first line that serves it, so later ones have few and early times.
        homes = serves[chosen].argmax(axis=0)
        for home in np.unique(homes):
            members = np.flatnonzero(homes == home)
            yield self._line(choices[chosen[home]], members, allowed[members])

    def _line(self, choice: int, pairs: Indices, allowed: Floats) -> Line:
        """With the shortest period that its pairs allow, as that takes the fewest terms."""
        half_period = HALF_PERIOD * self._times[pairs].max()
        while half_period < self._half_period and (
            (self._floor(choice, half_period, pairs) > allowed).any()
        ):
            half_period = min(1.2 * half_period, self._half_period)
        aliases = np.exp(self._alias(choice, half_period, pairs))
        damping = float(self._dampings[choice])
        return Line(damping, half_period, self._rows[pairs], self._columns[pairs], aliases)

    def _probe(self, transform: RealTransform, half_octaves: Indices) -> None:
        dampings = DAMPING / self._half_period * np.exp2(half_octaves / 2)
        columns, column_of = np.unique(self._columns, return_inverse=True)
        logs = np.log(np.maximum(transform(dampings, columns), NEGLIGIBLE))
        bounds = np.outer(dampings, self._times) + logs[:, column_of]
        self._dampings = np.append(self._dampings, dampings)
        self._bounds = np.concatenate((self._bounds, bounds))

    def _floor(self, choice: int, half_period: float, pairs: Indices) -> Floats:
        """The log of the error that no number of terms removes."""
        rounding = self._bounds[choice, pairs] + _LOG_ROUNDING
        return np.asarray(np.maximum(rounding, self._alias(choice, half_period, pairs)))

    def _alias(self, choice: int, half_period: float, pairs: Indices) -> Floats:
        gaps = self._dampings[choice] - self._dampings[:choice, None]
        bounds = self._bounds[:choice, pairs] - 2 * gaps * half_period
        return np.asarray(bounds.min(axis=0) + _LOG_SAFETY)


def _cover(serves: Mask) -> list[int]:
    """Few rows of `serves`, ascending, that have a True in every column between them."""
    chosen, waiting = [], serves
    while waiting.size:
        last = len(waiting) - 1 - waiting[::-1].argmax(axis=0)
        urgent = waiting[:, last.argmin()]
        chosen.append(int((waiting.sum(axis=1) * urgent).argmax()))
        waiting = waiting[:, ~waiting[chosen[-1]]]
    return sorted(chosen)


def split_into_bands(times: Floats, wanted: Mask) -> Iterator[Mask]:
    """`wanted`, by time and column, cut into bands of times."""
    waiting = wanted.any(axis=1)
    while waiting.any():
        band = waiting & (times >= times[waiting].max() / _BAND)
        yield wanted & band[:, None]
        waiting &= ~band
