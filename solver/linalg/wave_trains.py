"""Oscillations that outlast many periods, which a short Fourier series would miss in silence.

A wave of frequency ω is a narrow peak among the terms at Im s = ω, and the terms before it give no
sign of it. But it has been there from the start, when it had few periods. So the series is also
summed at ever later times, each with enough terms for the waves that were alive at the last.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.bromwich_lines import DAMPING, HALF_PERIOD
from fluidq.solver.linalg.tapered_series import SHORTEST_TAPER, Complexes, flat_topped

_STRIDE = 8.0  # The ratio of one time to the last.
_FEWEST_TERMS = 64
_ALIVE = 3e-8
_STEEP = 2.0**6  # The gain from half the damping of a function that grows as t⁶.


@dataclass(frozen=True, eq=False)
class Waves:
    """Each amplitude is the greatest in any column, relative to that column's size."""

    frequencies: Floats
    amplitudes: Floats

    def highest(self, negligible: float = _ALIVE) -> float:
        return float(self.frequencies.max(initial=0.0, where=self.amplitudes > negligible))

    def above(self, frequency: float) -> float:
        """The amplitude of what is faster than this."""
        return float(self.amplitudes.max(initial=0.0, where=self.frequencies > frequency))


class WaveTracker:
    """`transform` gives φ(s) and the part of it that is jumps, both by abscissa and column.

    No wave is faster than `fastest`. One that needs more than `most_terms` is taken to last.
    """

    def __init__(
        self,
        transform: Callable[[Complexes], tuple[Complexes, Complexes]],
        fastest: float,
        most_terms: int,
    ) -> None:
        self._transform, self._fastest, self._most_terms = transform, fastest, most_terms
        self._seen: dict[float, Waves] = {}

    def at(self, time: float) -> Waves:
        """The waves that are alive at this time. Ask for early times first."""
        while (last := max((t for t in self._seen if t <= time), default=0.0)) < time / 1.5:
            reach = _STRIDE * last or _FEWEST_TERMS * np.pi / (HALF_PERIOD * self._fastest)
            self._seen[min(reach, time)] = self._look(min(reach, time), self._seen.get(last))
        return self._seen[last]

    def _look(self, time: float, earlier: Waves | None) -> Waves:
        spacing = np.pi / (HALF_PERIOD * time)
        needed = 1.2 * earlier.highest() / spacing if earlier else 0.0
        flat = int(np.clip(needed, _FEWEST_TERMS, self._most_terms))
        terms = self._terms(time, spacing, flat + SHORTEST_TAPER)
        # What a sum misses that has only the first `head` terms in full is faster than those.
        heads = np.append(0, np.geomspace(2, flat, round(2 * np.log2(flat)))).round().astype(int)
        sums = np.array([flat_topped(head, SHORTEST_TAPER, len(terms)) for head in heads]) @ terms
        frequencies = np.minimum(heads[1:] * spacing, self._fastest)
        found = Waves(frequencies, abs(sums[:-1] - sums[-1]).max(axis=1))
        if earlier is None or needed <= self._most_terms:
            return found
        lost = earlier.frequencies > flat * spacing
        return Waves(
            np.append(frequencies, earlier.frequencies[lost]),
            np.append(found.amplitudes, earlier.amplitudes[lost]),
        )

    def _terms(self, time: float, spacing: float, count: int) -> Complexes:
        """By order and column: those whose sum is the function at this time, over its size."""
        orders, damping = np.arange(count), DAMPING * spacing / np.pi
        s = damping + 1j * spacing * orders
        whole, jumps = self._transform(np.append(s, damping / 2))
        sizes = np.maximum(abs(whole[0]), 1e-280)
        weights = np.where(orders, spacing, spacing / 2) / (np.pi * s)
        terms = (whole - jumps)[:-1] * weights[:, None] / sizes
        if (mild := abs(whole[-1]) < _STEEP * sizes).any():
            return np.asarray(terms[:, mild] * np.exp(s * time)[:, None])
        # A function that rises steeply has its weight at later times, where the damping is undone.
        return np.asarray(terms * DAMPING * np.exp(1j * s.imag * time)[:, None])
