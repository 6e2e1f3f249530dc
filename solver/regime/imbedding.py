"""All that lies on one side of a level, as the flux that it returns: invariant imbedding.

Below the level, R maps the densities of the down states to the flux of the up states that comes
back. One more slab on it, with densities v where the two meet (see `junction`), gives

    R ← back_up + v·up,

and likewise above. That takes under half the work of joining two slabs, and subtracts as little.
Source: Bellman and Wing, An Introduction to Invariant Imbedding (1975). One regime only.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.mmatrix import diagonal, row_sums
from fluidq.solver.linalg.stationary_vector import balance
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.junction import Junction
from fluidq.solver.regime.moment_slab import MomentSlab, Remainder

Piece = MomentSlab | Remainder


@dataclass(frozen=True, eq=False)
class Side:
    """What is below a level, or else above it. It is `piece` on an `inner` side, or an end."""

    is_below: bool
    returns: Floats
    piece: Piece | None = None
    inner: "Side | None" = None
    inward: Floats | None = None
    """From the densities that enter `piece` here to those of all moving states at its other end."""
    growth: float = 1.0
    """A bound on how much the densities grow from here to the end."""

    def extended(self, piece: Piece) -> "Side":
        slab, censored = piece.slab, piece.slab.censored
        none = np.zeros(self.returns.shape[:2])
        if self.is_below:
            junction = Junction(censored, self.returns, slab.back_down, row_sums(slab.up), none)
            inward = junction.densities(slab.up[:, :0], slab.down)
            returns = inward[..., : censored.ups] @ slab.up + slab.back_up
        else:
            junction = Junction(censored, slab.back_up, self.returns, none, row_sums(slab.down))
            inward = junction.densities(slab.up, slab.down[:, :0])
            returns = inward[..., censored.rising :] @ slab.down + slab.back_down
        growth = self.growth * max(float(inward.max()), 1.0)
        return Side(self.is_below, returns, piece, self, inward[0], growth)

    def descend(self, densities: Floats) -> Iterator[tuple[Piece, Floats]]:
        """From the `densities` at this level to the end: each piece, and those beyond it."""
        side = self
        while side.piece and side.inner and side.inward is not None:
            censored = side.piece.slab.censored
            entering = densities[censored.rising :] if self.is_below else densities[: censored.ups]
            densities = entering @ side.inward
            yield side.piece, densities
            side = side.inner


def balanced_densities(censored: CensoredRegime, below: Side, above: Side) -> Floats | None:
    """A multiple of the moving states' densities where two sides meet, if that is well defined."""
    away = (np.zeros(side.returns.shape[:2]) for side in (above, below))
    junction = Junction(censored, below.returns, above.returns, *away)
    rates = junction.rates
    event_rates = row_sums(rates)
    diagonal(rates)[...] = 0.0
    no_blocks = np.empty((0, *rates.shape))
    weights, found = balance(BlockChain(rates[None], no_blocks, no_blocks), event_rates[None])
    return junction.with_removed(weights)[0, 0] if found[0] else None
