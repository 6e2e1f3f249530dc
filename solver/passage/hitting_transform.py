"""The Laplace-Stieltjes transform of the time to one target, on a clock with a rate by state."""

import math
from functools import partial

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.tapered_series import Complexes
from fluidq.solver.passage.absorbing_chain import AbsorbingChain
from fluidq.solver.regime.killed_slab import KilledSlab, discounted_half_line, thin_part
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.shared_doublings import SharedDoublings
from fluidq.solver.regime.slab import Slab, join

_BATCH_ENTRIES = 2**21


class HittingTransform:
    """E[exp(−s·clock); `side` is hit first], for a clock's rates by regime and state."""

    def __init__(self, absorbing: AbsorbingChain, side: int, clock_rates: list[Floats]) -> None:
        self._absorbing, self._side = absorbing, side
        self._censors = {
            regime: partial(regime.discounted, clock_rates=rates)
            for regime, rates in zip(absorbing.regimes, clock_rates, strict=True)
        }
        self._shared = {
            regime: SharedDoublings(
                censor,
                partial(thin_part, width=regime.width),
                partial(KilledSlab.up_to, width=regime.width),
                len(absorbing.regimes),
            )
            for regime, censor in self._censors.items()
            if math.isfinite(regime.width)
        }

    def __call__(self, s: Complexes) -> Complexes:
        for shared in self._shared.values():
            shared.expect(s)
        borders, size = self._absorbing.reach.live_at.shape
        batches = min(1 + len(s) * max(borders, 32) * size**2 // _BATCH_ENTRIES, len(s))
        return np.concatenate([self._batch(part) for part in np.array_split(s, batches)])

    def _batch(self, s: Complexes) -> Complexes:
        slabs = (self._slab(regime, s) for regime in self._absorbing.regimes)
        return np.asarray(self._absorbing.discounted_hits(slabs, s)[self._side])

    def _slab(self, regime: RestrictedRegime, s: Complexes) -> Slab:
        if math.isinf(regime.width):
            return discounted_half_line(self._censors[regime](s))
        half = self._shared[regime].start(s).widened(regime.width / 2)
        if half.width[0] == regime.width:
            return half
        bottom, top = np.split(self._absorbing.entries(regime, half), [half.censored.ups])
        return join(half, half, top=bool(top.any()), bottom=bool(bottom.any()))[0]
