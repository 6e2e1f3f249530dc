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
from fluidq.solver.tolerances import NEGLIGIBLE

_STRIDE = 8.0  # The ratio of one time to the last.
_FEWEST_TERMS = 64
_ALIVE = 3e-8
_FADED, _STEEP = 0.55, 2.0**6  # φ(a/2)/φ(a), which is ½ for a past spike and 2ᵖ for tᵖ.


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

    No wave is faster than `fastest`, which is twice the greatest rate of any jump.
    """

    def __init__(
        self,
        transform: Callable[[Complexes], tuple[Complexes, Complexes]],
        fastest: float,
        most_terms: int,
    ) -> None:
        self._transform, self._fastest, self._most_terms = transform, fastest, most_terms
        self._time, self._seen = 0.0, Waves(np.zeros(0), np.zeros(0))
        self._lost: dict[float, Waves] = {}

    def at(self, time: float) -> Waves:
        """The waves that are alive at this time, which is no earlier than the last one asked."""
        while self._time < time / 1.5:
            reach = _STRIDE * self._time or _FEWEST_TERMS * np.pi / (HALF_PERIOD * self._fastest)
            self._advance(min(reach, time))
        frequencies, amplitudes = [self._seen.frequencies], [self._seen.amplitudes]
        for since, lost in self._lost.items():
            # A cycle took less than `since`, and has a jump, whose random time damps a wave.
            damping = np.log1p((2 * lost.frequencies / self._fastest) ** 2) / 2
            frequencies.append(lost.frequencies)
            amplitudes.append(lost.amplitudes * np.exp(-damping * (time / since - 1)))
        return Waves(np.concatenate(frequencies), np.concatenate(amplitudes))

    def _advance(self, time: float) -> None:
        spacing, earlier = np.pi / (HALF_PERIOD * time), self._seen
        flat = int(np.clip(1.2 * earlier.highest() / spacing, _FEWEST_TERMS, self._most_terms))
        if earlier.highest() > flat * spacing:
            beyond = earlier.frequencies > flat * spacing
            self._lost[self._time] = Waves(earlier.frequencies[beyond], earlier.amplitudes[beyond])
        terms = self._terms(time, spacing, flat + SHORTEST_TAPER)
        # What a sum misses that has only the first `head` terms in full is faster than those.
        heads = np.append(0, np.geomspace(2, flat, round(2 * np.log2(flat)))).round().astype(int)
        sums = np.array([flat_topped(head, SHORTEST_TAPER, len(terms)) for head in heads]) @ terms
        frequencies = np.minimum(heads[1:] * spacing, self._fastest)
        self._time, self._seen = time, Waves(frequencies, abs(sums[:-1] - sums[-1]).max(axis=1))

    def _terms(self, time: float, spacing: float, count: int) -> Complexes:
        """By order and column: those whose sum is the function at this time, over its size."""
        orders, damping = np.arange(count), DAMPING * spacing / np.pi
        s = damping + 1j * spacing * orders
        whole, jumps = self._transform(np.append(s, damping / 2))
        sizes = abs(whole[0]) + abs(jumps[0]) + NEGLIGIBLE
        weights = np.where(orders, spacing, spacing / 2) / (np.pi * s)
        terms = (whole - jumps)[:-1] * weights[:, None] / sizes
        growth = abs(whole[-1]) / (abs(whole[0]) + NEGLIGIBLE)
        if (mild := (growth > _FADED) & (growth < _STEEP)).any():
            return np.asarray(terms[:, mild] * np.exp(s * time)[:, None])
        # These columns are large at other times only, so e^(at) would magnify nothing but noise.
        return np.asarray(terms * DAMPING * np.exp(1j * s.imag * time)[:, None])
