"""A passage as a `DiscountedChain` that is absorbed at the targets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import Elimination
from fluidq.solver.passage.discounted_chain import DiscountedChain
from fluidq.solver.passage.domain import Domain
from fluidq.solver.passage.reachability import find_reachability
from fluidq.solver.regime.integrals import integrate
from fluidq.solver.regime.slab import Slab


@dataclass(frozen=True, eq=False)
class Totals:
    """The chances of ending on each side and of never ending, and the mean time by state."""

    hits: Floats
    never: float
    times: Floats | None
    condition: float


class AbsorbingChain(DiscountedChain):
    def __init__(self, domain: Domain) -> None:
        self.reach = find_reachability(domain)
        super().__init__(domain, self.reach.live_at, self.reach.live_in)

    def totals(self) -> Totals:
        reach = self.reach
        doublings = [
            regime.doubling()
            for regime in self.regimes
            if reach.finite_mean or math.isfinite(regime.width)
        ]
        condition = max([reach.escape_condition, *(doubling.condition for doubling in doublings)])
        if not reach.finite_mean:
            slabs = (regime.slab(reach.escaping) for regime in self.regimes)
            occupation, slack = (part[:, 0] for part in self._occupation(slabs, np.zeros(1)))
            never = float((occupation * slack)[~self.domain.at_target].sum())
            return Totals(self._hits(occupation), never, None, condition)
        occupation = self._occupation((each.slab for each in doublings), np.zeros(1))[0][:, 0]
        times = (occupation * self.resting).sum(axis=0)
        for regime, doubling in zip(self.regimes, doublings, strict=True):
            entries = self.entries(regime, doubling.slab, occupation)
            times[regime.states] += integrate(doubling, entries[None]).by_state[0]
        return Totals(self._hits(occupation), 0.0, times, condition)

    def discounted_hits(self, slabs: Iterable[Slab], s: Floats) -> Floats:
        """By side and abscissa, from a discounted slab for each regime."""
        return self._hits(self._occupation(slabs, s)[0].swapaxes(0, 1))

    def _hits(self, occupation: Floats) -> Floats:
        return np.array([occupation[..., side].sum(axis=-1) for side in self.domain.targets])

    def _occupation(self, slabs: Iterable[Slab], s: Floats) -> tuple[Floats, Floats]:
        """The occupation and the slack of the pairs, by border, discount and state."""
        chain, slack = self.equations(slabs, s, escapes=not self.reach.finite_mean)
        return Elimination(chain, slack, self.domain.start).occupation(self.domain.law), slack
