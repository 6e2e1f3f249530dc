"""The first doublings of a regime, done once for all the abscissas on a line of an inversion.

The level soon leaves a narrow slab, so the slab's transform changes slowly with s. It is built at
a few nodes, and doubled there for as long as a polynomial gives every entry to rounding. Each
abscissa starts from that polynomial, and does only the doublings that remain.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.line_interpolation import Segment, parts_of
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.killed_slab import KilledSlab
from fluidq.solver.regime.slab import TIME, Slab

_FEWEST_STATES = 16  # With fewer, the time goes to calls and not to arithmetic.
_MOST_ENTRIES = 2**17  # In all regimes. The nodes take some kilobytes for each.
_FEWEST_NODES, _MOST_NODES, _ABSCISSAS_PER_NODE = 12, 24, 4
_MOST_SHARED = 12
_ROUGHEST = 1e-13  # In the worst entry, whose error is then about a tenth of this.
_HEADROOM = 17  # A series may add 16 terms, too few for nodes of their own.
_WIDEST = 40.0  # Reach over the least |s|: each is in effect rounded to the reach's last digit.


class SharedDoublings:
    """`censor` gives the regime for some abscissas, and `slabs` its slabs from a thin one on.

    `regimes` is the number of those that are held in memory together.
    """

    def __init__(
        self,
        censor: Callable[[Complexes], CensoredRegime],
        slabs: Callable[[CensoredRegime], Iterator[KilledSlab]],
        regimes: int,
    ) -> None:
        self._censor, self._slabs, self._regimes = censor, slabs, regimes
        self._segment: Segment | None = None
        self._arrays: list[Floats] = []
        self._width = 0.0

    def expect(self, s: Complexes) -> None:
        """Prepares for these abscissas, if they lie on a line and are enough to repay it."""
        if self._segment and self._segment.holds(s):
            return
        self._segment, self._arrays = None, []
        damping, reach = float(s[0].real), float(s[-1].imag + _HEADROOM * np.ptp(s.imag) / len(s))
        if len(s) < 2 * _FEWEST_NODES or damping <= 0 or not 0 < reach <= _WIDEST * abs(s).min():
            return
        censored = self._censor(s[:1])
        entries = self._regimes * censored.size * (censored.size + censored.brownian)
        nodes = min(max(len(s) // _ABSCISSAS_PER_NODE, _FEWEST_NODES), _MOST_NODES)
        segment = Segment(damping, reach, nodes)
        if censored.size >= _FEWEST_STATES and entries <= _MOST_ENTRIES and segment.holds(s):
            self._segment = segment
            self._fit(segment)

    def start(self, s: Complexes) -> KilledSlab:
        """The widest slab that is at hand for these abscissas."""
        censored = self._censor(s)
        if not (self._arrays and self._segment and self._segment.holds(s)):
            return next(self._slabs(censored))
        table, heights, *kept = (self._segment.interpolate(array, s) for array in self._arrays)
        return KilledSlab(Slab(censored, np.full(len(s), self._width), table), heights, tuple(kept))

    def _fit(self, segment: Segment) -> None:
        """Only the table is judged: what is kept of narrower slabs is smoother still."""
        widest = None
        for each in islice(self._slabs(self._censor(segment.nodes)), _MOST_SHARED):
            if not segment.roughness(each.slab.rewards[..., TIME]) <= _ROUGHEST:
                break
            # The rarest entries of a thin slab may be rounding noise, which doubling removes.
            if segment.roughness(each.slab.table) <= _ROUGHEST:
                widest = each
        if widest:
            self._arrays = [*map(parts_of, (widest.slab.table, widest.heights, *widest.kept))]
            self._width = float(widest.slab.width[0])
