"""How many terms each series of an inversion starts with, so that it misses no wave."""

import math
from collections.abc import Iterator

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.bromwich_lines import Line
from fluidq.solver.linalg.late_waves import late_waves
from fluidq.solver.linalg.pade_series import MOST_PADE_TERMS
from fluidq.solver.linalg.wave_trains import (
    FAINT,
    NEAR,
    NO_WAVES,
    SplitTransform,
    WaveBound,
    Waves,
    WaveTracker,
)

# Over the order at which a wave peaks: the terms for it to show in the error, and to be summed.
_TO_NOTICE, _TO_SUM = 2, 4
_ALWAYS_AFFORDED = 512


class WaveTerms:
    """For `lines` by ascending time, which must be asked about in that order."""

    def __init__(
        self,
        transform: SplitTransform,
        bound: WaveBound,
        lines: list[Line],
        times: Floats,
        most_terms: int,
    ) -> None:
        self._transform, self._bound, self._times = transform, bound, times
        tracker = WaveTracker(transform, bound, max(most_terms, _ALWAYS_AFFORDED))
        self._searches = self._ahead(self._alive(tracker, lines), lines)

    def on(self, line: Line, fewest: int, most_terms: int) -> tuple[int, float]:
        """The terms to start with, and the relative error from the waves that they leave out."""
        alive, times = next(self._searches), np.unique(self._times[line.rows])
        terms, orders = fewest, line.half_period / math.pi
        # A search at earlier times misses a wave that no column showed yet, or that began since.
        for cycle in self._bound.cycles:
            highest = Waves(cycle.imag, self._bound.amplitudes(cycle, times[0])).highest(FAINT)
            if (noticing := 8 * math.ceil(_TO_NOTICE * highest * orders / 8)) <= MOST_PADE_TERMS:
                terms = max(terms, noticing)
        if not self._bound.damped:
            any_wave = _TO_NOTICE * self._bound.fastest * orders
            terms = max(terms, 8 * int(min(any_wave, most_terms / 4) / 8))
        covered = max(terms / _TO_NOTICE / orders, alive.highest(FAINT))
        alive = alive.beside(late_waves(self._transform, self._bound, times, covered))
        summing = min(_TO_SUM * alive.highest(FAINT) * orders, max(most_terms, _ALWAYS_AFFORDED))
        terms = max(terms, 16 * math.ceil(summing / 16))
        return terms, 3 * alive.above(terms / _TO_SUM / orders)

    def _ahead(self, searches: Iterator[Waves], lines: list[Line]) -> Iterator[Waves]:
        """A search that shares abscissas with the series before it is made before that series."""
        alive = None
        for line, later in zip(lines, [*lines[1:], None], strict=True):
            found, last = alive or next(searches), self._times[line.rows].max()
            is_near = later and self._times[later.rows].min() <= NEAR * last
            alive = next(searches) if is_near else None
            yield found

    def _alive(self, tracker: WaveTracker, lines: list[Line]) -> Iterator[Waves]:
        summed = 0.0
        for line in lines:
            times, orders = self._times[line.rows], line.half_period / math.pi
            alive = tracker.at_most(times.min())
            # Even the fewest terms take in a wave of a few periods.
            if self._bound.fastest * orders <= 24:
                yield NO_WAVES
            # A short series is cheaper than a search for whether the waves have faded since.
            elif _TO_SUM * alive.highest(FAINT) * orders <= MOST_PADE_TERMS:
                yield alive
            else:
                yield tracker.at(times.min(), summed)
            summed = times.max()
