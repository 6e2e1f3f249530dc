"""The first doublings of a regime, done once for all the abscissas on a line of an inversion.

The level soon leaves a narrow slab, so the slab's transform changes slowly with s. It is built at
a few nodes, and doubled there for as long as a polynomial gives every entry to rounding. Twice as
many nodes start from that polynomial, and go further. At last each abscissa starts from the best
polynomial, and does only the doublings that remain.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.bromwich_lines import DAMPING
from fluidq.solver.linalg.line_interpolation import Segment
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.killed_slab import KilledSlab
from fluidq.solver.regime.slab import Slab

_FEWEST_STATES = 16  # With fewer, the time goes to calls and not to arithmetic.
_MOST_ENTRIES = 2**17  # In all regimes. The nodes take some kilobytes for each.
_NODES, _ABSCISSAS_PER_NODE = (7, 14, 28), 2.8
_FEWEST_ABSCISSAS = 24
_MOST_SHARED = 12
_ROUGHEST = 1e-13  # In the worst entry, whose error is then about a tenth of this.
_ROUGHEST_HALFWAY = 1e-6  # Above this the next doubling would fail, as it needs twice the degree.
_NOISY_STEPS = 4  # The rarest entries of a thin slab are rounding noise, which doubling removes.
_HEADROOM = 17  # A series may add 16 terms, too few for nodes of their own.
_WIDEST = 40.0  # Reach over the least |s|: each is in effect rounded to the reach's last digit.


class SharedDoublings:
    """`censor` gives the regime for some abscissas, `thin` its first slab, and `wider` a slab and
    its doublings, which need only the last of what it keeps. `regimes` is the number of those that
    are held in memory together."""

    def __init__(
        self,
        censor: Callable[[Complexes], CensoredRegime],
        thin: Callable[[CensoredRegime], KilledSlab],
        wider: Callable[[KilledSlab], Iterator[KilledSlab]],
        regimes: int,
    ) -> None:
        self._censor, self._thin, self._wider, self._regimes = censor, thin, wider, regimes
        self._segment: Segment | None = None
        self._arrays: list[tuple[Segment, Floats]] = []
        """The table, the heights and what is kept, each at the nodes that it was found on."""
        self._width = 0.0

    def expect(self, s: Complexes) -> None:
        """Prepares for these abscissas, if they lie on a line and are enough to repay it."""
        if self._segment and self._segment.holds(s):
            return
        damping = float(s[0].real)
        # A search for waves takes every second term of a series, whose others may follow.
        spacing = min(np.ptp(s.imag) / len(s), np.pi * damping / DAMPING)
        reach = float(s[-1].imag + _HEADROOM * spacing)
        if len(s) < _FEWEST_ABSCISSAS or damping <= 0 or not 0 < reach <= _WIDEST * abs(s).min():
            return
        censored, segments = self._censor(s[:1]), [Segment(damping, reach, n) for n in _NODES]
        entries = self._regimes * censored.size * (censored.size + censored.brownian)
        if censored.size < _FEWEST_STATES or entries > _MOST_ENTRIES or not segments[0].holds(s):
            return
        self._segment, self._arrays = segments[0], []
        for segment in segments:
            if _ABSCISSAS_PER_NODE * len(segment.nodes) <= np.ptp(s.imag) / spacing + _HEADROOM:
                self._fit(segment)

    def start(self, s: Complexes, kept_from: int = 0) -> KilledSlab:
        """The widest slab that is at hand for these abscissas, with its `kept[kept_from:]`."""
        censored = self._censor(s)
        if not (self._arrays and self._segment and self._segment.holds(s)):
            return self._thin(censored)
        arrays = *self._arrays[:2], *self._arrays[2:][kept_from:]
        table, heights, *kept = (segment.interpolate(array, s) for segment, array in arrays)
        return KilledSlab(Slab(censored, np.full(len(s), self._width), table), heights, tuple(kept))

    def _fit(self, segment: Segment) -> None:
        """Only the table is judged: what is kept of narrower slabs is smoother still."""
        first = self.start(segment.nodes, kept_from=-1)
        censored = first.slab.censored
        if not segment.roughness(censored.pauses)[1] <= _ROUGHEST:
            return
        # A thin slab needs no test, since |s|·time ≤ ½ across it. Not so if time passes in pauses.
        widest = first if self._arrays or not len(censored.still) else None
        for step, wider in enumerate(islice(self._wider(first), bool(widest), _MOST_SHARED)):
            halfway, last = segment.roughness(wider.slab.table)
            if last <= _ROUGHEST:
                widest = wider
                if halfway > _ROUGHEST_HALFWAY:
                    break
            elif widest or step == _NOISY_STEPS:
                break
        if widest and (widest is not first or not self._arrays):
            self._segment, self._width = segment, float(widest.slab.width[0])
            own = [(segment, each) for each in (widest.slab.table, widest.heights, *widest.kept)]
            self._arrays = [*own[:2], *self._arrays[2:-1], *own[2:]]
