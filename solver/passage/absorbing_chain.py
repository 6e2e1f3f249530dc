"""A passage as a chain over (border, state) pairs that is absorbed at the targets.

It is the stationary solver's chain G with a source at the start: x·(diag(slack) − G) = the law,
where the slack is the discount s at rest, the flux killed inside a regime, and 1 at a target. x is
the time at rest in a pair, or the time integral of the density that leaves it; at a target it is
the probability of arriving. Nothing is subtracted, so each is right to its own size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import BlockChain, Elimination
from fluidq.solver.passage.domain import Domain
from fluidq.solver.passage.reachability import find_reachability
from fluidq.solver.regime.integrals import integrate
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.slab import KILLED, Slab


@dataclass(frozen=True, eq=False)
class Totals:
    """The chances of ending on each side and of never ending, and the mean time by state."""

    hits: Floats
    never: float
    times: Floats | None
    condition: float


class AbsorbingChain:
    def __init__(self, domain: Domain) -> None:
        self.domain, self.reach = domain, find_reachability(domain)
        self.regimes = [
            RestrictedRegime.of(border, regime, self.reach.live_in[border])
            for border, regime in enumerate(domain.regimes)
            if self.reach.live_in[border].any()
        ]
        self._resting = domain.roles.resting & self.reach.live_at

    def totals(self) -> Totals:
        reach = self.reach
        doublings = [
            regime.doubling()
            for regime in self.regimes
            if reach.finite_mean or math.isfinite(regime.width)
        ]
        condition = max([reach.escape_condition, *(doubling.condition for doubling in doublings)])
        if not reach.finite_mean:
            slabs = (regime.slab(None, reach.escaping) for regime in self.regimes)
            occupation, slack = (part[:, 0] for part in self._occupation(slabs, np.zeros(1)))
            never = float((occupation * slack)[~self.domain.at_target].sum())
            return Totals(self._hits(occupation), never, None, condition)
        occupation = self._occupation((each.slab for each in doublings), np.zeros(1))[0][:, 0]
        times = (occupation * self._resting).sum(axis=0)
        for regime, doubling in zip(self.regimes, doublings, strict=True):
            entries = self._entries(regime, doubling.slab, occupation)
            times[regime.states] += integrate(doubling, entries[None]).by_state[0]
        return Totals(self._hits(occupation), 0.0, times, condition)

    def transform(self, side: int, paces: list[Floats], s: Floats) -> Floats:
        """E[exp(−s·clock); `side` is hit first], where each regime's `paces` drive the clock."""
        none = np.zeros_like(self.reach.escaping)
        slabs = (
            regime.slab(np.outer(s, pace), none)
            for regime, pace in zip(self.regimes, paces, strict=True)
        )
        return np.asarray(self._hits(self._occupation(slabs, s)[0].swapaxes(0, 1))[side])

    def _hits(self, occupation: Floats) -> Floats:
        return np.array([occupation[..., side].sum(axis=-1) for side in self.domain.targets])

    def _occupation(self, slabs: Iterable[Slab], s: Floats) -> tuple[Floats, Floats]:
        """The occupation and the slack of the pairs, by border, discount and state."""
        at_rest = np.array(self.domain.generators) * self._resting[..., None]
        local = np.repeat(at_rest[:, None], len(s), axis=1).astype(s.dtype)
        up, down = np.zeros((2, len(local) - 1, *local.shape[1:]), s.dtype)
        chain = BlockChain(local, up, down)
        slack = ~self.reach.live_at[:, None] + self._resting[:, None] * s[:, None]
        for regime, slab in zip(self.regimes, slabs, strict=True):
            self._link(chain, slack, regime, slab)
        equations = Elimination(chain, slack, self.domain.start)
        return equations.occupation(self.domain.law), slack

    def _link(self, chain: BlockChain, slack: Floats, regime: RestrictedRegime, slab: Slab) -> None:
        k, censored = regime.border, slab.censored
        ups, downs = regime.states[censored.up_states], regime.states[censored.down_states]
        entries = self._entries(regime, slab)
        bottom, top = entries[: censored.ups, None], entries[censored.ups :, None]
        killed = slab.rewards[..., KILLED] * entries
        chain.local[k][:, ups[:, None], downs] += bottom * slab.back_down
        slack[k][:, ups] += killed[:, : censored.ups]
        if math.isfinite(regime.width):
            chain.up[k][:, ups[:, None], ups] = bottom * slab.up
            chain.down[k][:, downs[:, None], downs] = top * slab.down
            chain.local[k + 1][:, downs[:, None], ups] += top * slab.back_up
            slack[k + 1][:, downs] += killed[:, censored.ups :]
        elif not self.reach.finite_mean:
            slack[k][:, ups] += (bottom * slab.up).sum(axis=-1)

    def _entries(
        self, regime: RestrictedRegime, slab: Slab, occupation: Floats | None = None
    ) -> Floats:
        """The densities that enter a regime, for the pairs' occupations or for a unit of each."""
        k, roles, censored = regime.border, self.domain.roles, slab.censored
        weights = self.reach.live_at[k : k + 2] * (
            1.0 if occupation is None else occupation[k : k + 2]
        )
        bottom = roles.above[k] * weights[0]
        top = (
            roles.below[k + 1] * weights[1]
            if math.isfinite(regime.width)
            else np.zeros_like(bottom)
        )
        return np.concatenate(
            (bottom[regime.states[censored.up_states]], top[regime.states[censored.down_states]])
        )
