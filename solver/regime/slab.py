"""A stretch of levels as a map from the densities that enter it to the fluxes that leave it.

Joining two takes the densities where they meet (see `junction`), and then only sums and products,
so it is accurate in every entry at any drift and width. Both must have the same kinds of states.
For equal slabs this is a step of cyclic reduction (Bini and Meini, 1996).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.junction import Junction
from fluidq.solver.regime.small_doubling import doubled, is_small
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

    @cached_property
    def leaving(self) -> Floats:
        """For a single slab, all the flux that each entry sends out."""
        ups, table = self.censored.ups, self.table[0]
        return row_sums(table[:, :ups]) + row_sums(table[:, ups + _REWARDS :])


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
    away_up, away_down = row_sums(above.up), row_sums(below.down)
    if censored.killing is not None:
        away_up += above.rewards[:, : censored.ups, KILLED]
        away_down += below.rewards[:, censored.ups :, KILLED]
    junction = Junction(censored, below.back_up, above.back_down, away_up, away_down)
    return junction.densities(from_below, from_above)


def join(below: Slab, above: Slab, *, top: bool = True, bottom: bool = True) -> tuple[Slab, Floats]:
    """One slab on another, and the map from its entries to the densities where they meet.

    If nothing enters at the `top`, or at the `bottom`, that end's rows are 0 in the slab's table,
    and left out of the map.
    """
    censored = below.censored
    if below is above and top and bottom and is_small(censored):
        table, middle = doubled(censored, below.table)
        return Slab(censored, 2 * below.width, table), middle
    ups, split = censored.ups, censored.ups + _REWARDS
    from_below = below.up if bottom else below.up[:, :0]
    from_above = above.down if top else above.down[:, :0]
    middle = meet(below, above, from_below, from_above)
    table = np.empty(below.table.shape, middle.dtype)
    rows = table[:, ups - from_below.shape[1] : ups + from_above.shape[1]]
    np.matmul(middle[..., :ups], above.table[:, :ups, :split], out=rows[..., :split])
    rewards = rows[..., ups:split].copy()
    np.matmul(middle[..., censored.rising :], below.table[:, ups:, ups:], out=rows[..., ups:])
    rows[..., ups:split] += rewards
    if bottom:
        table[:, :ups, ups:] += below.table[:, :ups, ups:]
    else:
        table[:, :ups] = 0.0
    if top:
        table[:, ups:, :split] += above.table[:, ups:, :split]
    else:
        table[:, ups:] = 0.0
    return Slab(censored, below.width + above.width, table), middle
