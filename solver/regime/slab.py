"""A stretch of levels as a map from the densities that enter it to the fluxes that leave it.

Where two slabs meet, the densities v of the m moving states balance the fluxes a that arrive:

    v·M = a,    M = diag(all flux out of each state) − (the flux that either slab returns).

M is an m × m M-matrix, so joining takes sums, products and `mmatrix.inverse` alone, and is accurate
in every entry at any drift and width. Both slabs must have the same kinds of states. For equal
slabs this is a step of cyclic reduction (Bini and Meini, 1996).
"""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import inverse, row_sums
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.thin_slab import ThinSlab

_REWARDS = 4
TIME, ASCENT, DESCENT, KILLED = range(_REWARDS)


@dataclass(frozen=True, eq=False)
class Slab:
    """`table` has a row for each entry: up states at the bottom, then down states at the top.

    Its columns are the fluxes of the up states out of the top, the rewards, and the fluxes of the
    down states out of the bottom. What a Brownian state returns to itself is a self-loop, whose
    entry has no meaning.
    """

    censored: CensoredRegime
    width: Floats
    table: Floats

    @property
    def up(self) -> Floats:
        """From the bottom, out of the top."""
        return self.table[:, : self.censored.ups, : self.censored.ups]

    @property
    def down(self) -> Floats:
        """From the top, out of the bottom."""
        return self.table[:, self.censored.ups :, self.censored.ups + _REWARDS :]

    @property
    def back_down(self) -> Floats:
        """From the bottom, back out of the bottom."""
        return self.table[:, : self.censored.ups, self.censored.ups + _REWARDS :]

    @property
    def back_up(self) -> Floats:
        """From the top, back out of the top."""
        return self.table[:, self.censored.ups :, : self.censored.ups]

    @property
    def rewards(self) -> Floats:
        """By entry: the `TIME` inside, the `ASCENT` and `DESCENT` by drift, the flux `KILLED`."""
        return self.table[:, :, self.censored.ups : self.censored.ups + _REWARDS]


def reward_rates(censored: CensoredRegime) -> Floats:
    rates = np.empty((*censored.clock.shape, _REWARDS), censored.generator.dtype)
    rates[..., TIME] = censored.clock
    rates[..., ASCENT] = np.maximum(censored.rates, 0.0)
    rates[..., DESCENT] = np.maximum(-censored.rates, 0.0)
    rates[..., KILLED] = 0.0 if censored.killing is None else censored.killing
    return rates


def first_slab(thin: ThinSlab) -> Slab:
    censored = thin.censored
    table = np.concatenate((thin.top, thin.rewards(reward_rates(censored)), thin.bottom), axis=-1)
    slab = Slab(censored, thin.width, table)
    loops = np.arange(censored.brownian)
    slab.back_down[:, censored.rising + loops, loops] = 0.0
    slab.back_up[:, loops, censored.rising + loops] = 0.0
    if not np.iscomplexobj(table):
        # Truncation can leave a negligible entry below zero.
        np.maximum(table, 0.0, out=table)
    return slab


def meet(below: Slab, above: Slab, from_below: Floats, from_above: Floats) -> Floats:
    """The moving states' densities where two slabs meet, for each row of fluxes that arrive there.

    `from_below` is over the up states and `from_above` over the down states.
    """
    censored = below.censored
    rising, ups, brownian = censored.rising, censored.ups, censored.brownian
    away_up, away_down = row_sums(above.up), row_sums(below.down)
    if censored.killing is not None:
        away_up += above.rewards[:, :ups, KILLED]
        away_down += below.rewards[:, ups:, KILLED]
    falls, climbs = above.back_down, below.back_up
    if rising == 0 and ups == censored.size:
        arrivals = np.concatenate((from_below, from_above), axis=1)
        return arrivals @ inverse(falls + climbs, away_up + away_down)

    # A rising state comes back only as a down state, so its block is diagonal: remove it first.
    leaving = row_sums(falls[:, :rising]) + away_up[:, :rising]
    returns = falls[:, :rising] / leaving[..., None]
    rates = climbs[..., :rising] @ returns
    slack = away_down + np.matvec(climbs[..., :rising], away_up[:, :rising] / leaving)
    arrivals = np.concatenate((from_below[..., :rising] @ returns, from_above), axis=1)
    count = from_below.shape[1]
    if brownian:
        rates[:, :brownian] += falls[:, rising:]
        rates[..., :brownian] += climbs[..., rising:]
        slack[:, :brownian] += away_up[:, rising:]
        arrivals[:, :count, :brownian] += from_below[..., rising:]
    densities = np.empty((*arrivals.shape[:2], censored.size), arrivals.dtype)
    up_part, down_part = densities[..., :rising], densities[..., rising:]
    np.matmul(arrivals, inverse(rates, slack), out=down_part)
    np.matmul(down_part, climbs[..., :rising], out=up_part)
    up_part[:, :count] += from_below[..., :rising]
    up_part /= leaving[:, None]
    return densities


def join(below: Slab, above: Slab) -> tuple[Slab, Floats]:
    """One slab on another, and the map from its entries to the densities where they meet."""
    censored = below.censored
    ups, split = censored.ups, censored.ups + _REWARDS
    middle = meet(below, above, below.up, above.down)
    table = np.empty(below.table.shape, middle.dtype)
    np.matmul(middle[..., :ups], above.table[:, :ups, :split], out=table[..., :split])
    rewards = table[..., ups:split].copy()
    np.matmul(middle[..., censored.rising :], below.table[:, ups:, ups:], out=table[..., ups:])
    table[..., ups:split] += rewards
    table[:, :ups, ups:] += below.table[:, :ups, ups:]
    table[:, ups:, :split] += above.table[:, ups:, :split]
    return Slab(censored, below.width + above.width, table), middle
