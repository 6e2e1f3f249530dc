"""Oscillations that outlast many periods, which a short Fourier series would miss in silence.

A wave of frequency ω is a narrow peak among the terms at Im s = ω, and the terms before it give no
sign of it. But it has been there from the start, when it had few periods. So the series is also
summed at ever later times, each with enough terms for the waves that were alive at the last.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.bromwich_lines import DAMPING, HALF_PERIOD, abscissas
from fluidq.solver.linalg.tapered_series import SHORTEST_TAPER, Complexes, taper
from fluidq.solver.tolerances import NEGLIGIBLE

SplitTransform = Callable[[Complexes], tuple[Complexes, Complexes]]
"""φ(s) and the part of it that is jumps, both by abscissa and column."""

_STRIDE = 8.0  # The ratio of one time to the last.
NEAR = 1.5  # Waves that were alive so little earlier are taken to be alive still.
_FIRST_TERMS, _FEWEST_TERMS = 64, 16
# The taper confines a sum to within 0.62·t of its time t, so a period of 1.67·t keeps out the next
# image of the jump at 0. Every second term of the series for a slightly later time has that period.
_EARLIER = 0.9
_BRIEFEST = 0.01  # Of the time. The error estimate of a kink covers a briefer wave.
_SHOULDER = 14  # So many terms into the taper, a wave still shows with 99% of its size.
_UNSEEN_TERMS = 2  # A wave that peaks among so few terms cannot be told from the trend.
_ALIVE = 3e-8
FAINT = 2.5e-7  # Such a wave may be left out: three times this as an error draws no warning.
_LIFETIME = -math.log(_ALIVE)
FADED, _STEEP = 0.55, 2.0**6  # φ(a/2)/φ(a), which is ½ for a past spike and 2ᵖ for tᵖ.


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

    def beside(self, other: "Waves") -> "Waves":
        frequencies = np.append(self.frequencies, other.frequencies)
        return Waves(frequencies, np.append(self.amplitudes, other.amplitudes))


NO_WAVES = Waves(np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class WaveBound:
    """No wave is faster than `fastest`, which is at least twice the greatest rate of any jump.

    If one generator makes all the waves, their exponents lie in its Gershgorin disc. A wave of
    frequency ω is then `damped` at the rate ω²/fastest or more; half of that is relied on.
    `cycles` has the exponents of each generator's own waves, the longest-lived first. They have
    had the time `elapsed` to fade before the clock of the transform starts.
    """

    fastest: float = 0.0
    damped: bool = False
    cycles: tuple[Complexes, ...] = ()
    elapsed: float = 0.0

    def at(self, time: float) -> float:
        """The highest frequency that can still be alive."""
        if not self.damped:
            return self.fastest
        return min(self.fastest, math.sqrt(2 * self.fastest * _LIFETIME / time))

    def amplitudes(self, exponents: Complexes, time: float) -> Floats:
        """The most that is left of such waves. Under feedback they may have begun just before."""
        age = time + self.elapsed if self.damped else _BRIEFEST * time
        return np.asarray(np.exp(exponents.real * age))

    def resolved_until(self, phase: float) -> float:
        """The time up to which no wave that is alive has gone through more than this phase."""
        return max(phase, self.damped * phase**2 / (2 * _LIFETIME)) / self.fastest


class WaveTracker:
    def __init__(self, transform: SplitTransform, bound: WaveBound, most_terms: int) -> None:
        self._transform, self._bound, self._most_terms = transform, bound, most_terms
        self._time, self._seen = 0.0, NO_WAVES
        self._lost: dict[float, Waves] = {}

    def at(self, time: float, summed: float = 0.0) -> Waves:
        """The waves that are alive at this time, which is no earlier than the last one asked.

        A series that has been `summed` up to a time just before has terms that serve here too.
        """
        target = summed if time / NEAR <= summed <= time else time
        while self._time < time / NEAR:
            # One long stride is cheaper than two if it is the first, or if its terms are at hand.
            is_near = target <= self._reach(2 if target == summed or not self._time else 1)
            self._advance(target if is_near else self._reach(1))
        return self._alive(time)

    def at_most(self, time: float) -> Waves:
        """Those that may be alive at this time, by what has been seen so far."""
        unseen = _UNSEEN_TERMS * np.pi / HALF_PERIOD
        frequency = unseen / (_EARLIER * self._time) if self._time else self._bound.fastest
        return self._alive(time).beside(Waves(np.array([frequency]), np.ones(1)))

    def _reach(self, factor: int) -> float:
        """The next time that can be looked at, with this factor on the usual count of terms."""
        phase = factor * _FIRST_TERMS * np.pi / HALF_PERIOD
        return factor * _STRIDE * self._time or self._bound.resolved_until(phase)

    def _alive(self, time: float) -> Waves:
        alive = self._seen
        for since, lost in self._lost.items():
            # A cycle took less than `since`, and has a jump, whose random time damps a wave.
            damping = np.log1p((2 * lost.frequencies / self._bound.fastest) ** 2) / 2
            left = lost.amplitudes * np.exp(-damping * (time / since - 1))
            alive = alive.beside(Waves(lost.frequencies, left))
        return alive

    def _advance(self, time: float) -> None:
        moment, earlier = _EARLIER * time, self._seen
        spacing = np.pi / (HALF_PERIOD * moment)
        highest = min(earlier.highest(), self._bound.at(moment))
        # These take in all that the last look could not see, or all that the bound allows.
        allowed = 0.0 if self._time else self._bound.at(moment)
        fewest = _UNSEEN_TERMS * time / self._time if self._time else allowed / spacing - _SHOULDER
        wanted = max(1.2 * highest / spacing, round(fewest), _FEWEST_TERMS)
        flat = int(min(wanted, self._most_terms))
        if highest > flat * spacing:
            beyond = earlier.frequencies > flat * spacing
            self._lost[self._time] = Waves(earlier.frequencies[beyond], earlier.amplitudes[beyond])
        step = 2 * _EARLIER
        terms = self._terms(time, math.ceil((flat + SHORTEST_TAPER) / step))
        # What a sum misses that has only the first `head` terms in full is faster than those.
        heads = np.append(0, np.geomspace(2, flat, round(2 * np.log2(flat)))).round().astype(int)
        weights = [taper(head / step, SHORTEST_TAPER / step, len(terms)) for head in heads]
        sums = np.array(weights) @ terms
        frequencies = np.minimum(heads[1:] * spacing, self._bound.fastest)
        frequencies[-1] = max(frequencies[-1], allowed)
        self._time, self._seen = time, Waves(frequencies, abs(sums[:-1] - sums[-1]).max(axis=1))

    def _terms(self, time: float, count: int) -> Complexes:
        """By order and column: those whose sum is the function a little earlier, over its size."""
        orders, half_period, moment = 2 * np.arange(count), HALF_PERIOD * time, _EARLIER * time
        s = abscissas(damping := DAMPING / half_period, half_period, orders)
        whole, jumps = self._transform(s)
        (less_damped,), _ = self._transform(np.array([damping / 2]))
        sizes = abs(whole[0]) + abs(jumps[0]) + NEGLIGIBLE
        weights = np.where(orders, 2, 1) / (half_period * s)
        terms = (whole - jumps) * weights[:, None] / sizes
        growth = abs(less_damped) / (abs(whole[0]) + NEGLIGIBLE)
        if (mild := (growth > FADED) & (growth < _STEEP)).any():
            return np.asarray(terms[:, mild] * np.exp(s * moment)[:, None])
        # These columns are large at other times only, so e^(at) would magnify nothing but noise.
        return np.asarray(terms * DAMPING * np.exp(1j * s.imag * moment)[:, None])
