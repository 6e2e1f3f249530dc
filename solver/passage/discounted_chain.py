"""The chain over the (border, state) pairs of a domain, for a stack of discounts.

It is the stationary solver's chain G with a source at the start: x·(diag(slack) − G) = the law,
where the slack is the discount s at rest, the flux killed inside a regime, and 1 at a pair that
is not live. x is the time at rest in a pair, or the time integral of the density that leaves it; at
a pair that is not live it is the probability of arriving. Nothing is subtracted, so each is right
to its own size.
"""

import math
from collections.abc import Iterable

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.passage.domain import Domain
from fluidq.solver.regime.restriction import RestrictedRegime
from fluidq.solver.regime.slab import KILLED, Slab

_SHORT_RUN = 8


class DiscountedChain:
    """`live_at` is by border and state, and `live_in` by regime and state."""

    def __init__(self, domain: Domain, live_at: Mask, live_in: Mask) -> None:
        self.domain, self.live_at = domain, live_at
        self.regimes = [
            RestrictedRegime.of(border, regime, live_in[border])
            for border, regime in enumerate(domain.regimes)
            if live_in[border].any()
        ]
        self.resting = domain.roles.resting & live_at

    def equations(
        self, slabs: Iterable[Slab], s: Floats, *, escapes: bool = False
    ) -> tuple[BlockChain, Floats]:
        """G, and the slack by border, discount and state, from a slab for each of `regimes`.

        With `escapes`, what crosses an unbounded regime is gone for good.
        """
        at_rest = np.array(self.domain.generators) * self.resting[..., None]
        local = np.repeat(at_rest[:, None].astype(s.dtype), len(s), axis=1)
        up, down = np.zeros((2, len(local) - 1, *local.shape[1:]), s.dtype)
        chain = BlockChain(local, up, down)
        slack = ~self.live_at[:, None] + self.resting[:, None] * s[:, None]
        for regime, slab in zip(self.regimes, slabs, strict=True):
            self._link(chain, slack, regime, slab, escapes)
        self.domain.roles.apply_switches(chain)
        return chain, slack

    def entries(
        self, regime: RestrictedRegime, slab: Slab, occupation: Floats | None = None
    ) -> Floats:
        """The densities that enter a regime, for the pairs' occupations or for a unit of each."""
        k, roles, censored = regime.border, self.domain.roles, slab.censored
        weights = np.ones(2) if occupation is None else occupation[k : k + 2]
        bottom = roles.above[k] * self.live_at[k] * weights[0]
        top = (
            roles.below[k + 1] * self.live_at[k + 1] * weights[1]
            if math.isfinite(regime.width)
            else np.zeros_like(bottom)
        )
        ups, downs = regime.states[censored.up_states], regime.states[censored.down_states]
        return np.concatenate((bottom[..., ups], top[..., downs]), axis=-1)

    def arrive(
        self, sources: Floats, regime: RestrictedRegime, slab: Slab, down: Floats, up: Floats
    ) -> None:
        """Adds to the borders' `sources` the fluxes out of a regime's bottom and top."""
        k, roles, censored = regime.border, self.domain.roles, slab.censored
        for border, states, fluxes, switches in (
            (k, censored.down_states, down, roles.on_fall),
            (k + 1, censored.up_states, up, roles.on_rise),
        ):
            arriving = np.zeros_like(sources[border])
            arriving[:, regime.states[states]] = fluxes
            sources[border] += switches[border].apply(arriving) if border in switches else arriving

    def _link(
        self, chain: BlockChain, slack: Floats, regime: RestrictedRegime, slab: Slab, escapes: bool
    ) -> None:
        k, censored = regime.border, slab.censored
        ups, downs = regime.states[censored.up_states], regime.states[censored.down_states]
        entries = self.entries(regime, slab)
        bottom, top = entries[: censored.ups, None], entries[censored.ups :, None]
        killed = slab.rewards[..., KILLED] * entries
        slack[k][:, ups] += killed[:, : censored.ups]
        if is_entered := bottom.any():
            chain.local[k][_block(ups, downs)] += bottom * slab.back_down
        if math.isfinite(regime.width):
            slack[k + 1][:, downs] += killed[:, censored.ups :]
            if is_entered:
                chain.up[k][_block(ups, ups)] = bottom * slab.up
            if top.any():
                chain.down[k][_block(downs, downs)] = top * slab.down
                chain.local[k + 1][_block(downs, ups)] += top * slab.back_up
        elif escapes:
            slack[k][:, ups] += (bottom * slab.up).sum(axis=-1)


def _block(rows: Indices, columns: Indices) -> tuple[slice | Indices, ...]:
    """An index into a stack of matrices. Runs of states become slices, which are far quicker."""
    if all(len(each) > _SHORT_RUN and (np.diff(each) == 1).all() for each in (rows, columns)):
        return slice(None), slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return slice(None), rows[:, None], columns
