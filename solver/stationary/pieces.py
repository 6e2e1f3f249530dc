"""A regime that is made of several slabs, once the densities that enter each are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.imbedding import Piece
from fluidq.solver.regime.integrals import Integrals
from fluidq.solver.regime.moment_slab import ABOUT_BOTTOM, ABOUT_TOP, move_origin
from fluidq.solver.regime.slab import TIME
from fluidq.solver.tolerances import NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class Pieces:
    """A `Stretch` for multiples of one vector of entries. The figures are for a sum of 1."""

    regimes: Indices
    censored: CensoredRegime
    conditions: Floats
    time: float
    integrals: Floats

    @classmethod
    def of(
        cls, regimes: Indices, pieces: Sequence[Piece], entries: Floats, condition: float
    ) -> "Pieces":
        censored, pairs = pieces[0].slab.censored, list(zip(pieces, entries, strict=True))
        rows = np.array([piece.integrate(entry) for piece, entry in pairs])
        times = np.array([entry @ piece.slab.rewards[0, :, TIME] for piece, entry in pairs])
        widths = [piece.slab.width[0] for piece in pieces]
        move_origin(rows, ABOUT_BOTTOM, np.array([0.0, *accumulate(widths[:-1])]), times)
        move_origin(rows, ABOUT_TOP, np.array([0.0, *accumulate(widths[:0:-1])])[::-1], times)
        size = entries[0, : censored.ups].sum() + entries[-1, censored.ups :].sum()
        return cls(
            regimes, censored, np.array([condition]), times.sum() / size, rows.sum(axis=0) / size
        )

    def times(self, entries: Floats) -> Floats:
        return row_sums(entries) * self.time

    def integrate(self, entries: Floats, order: int) -> Integrals:
        sums, total = row_sums(entries)[:, None] * self.integrals, self.times(entries)[:, None]
        about_bottom = np.concatenate((total, sums[:, ABOUT_BOTTOM:ABOUT_TOP]), axis=1)
        about_top = np.concatenate((total, sums[:, ABOUT_TOP:]), axis=1)
        return Integrals(self.censored.expand(sums[:, :ABOUT_BOTTOM], 0), about_bottom, about_top)


def inner_imbalance(pieces: Sequence[Piece], entries: Floats) -> float:
    """The greatest relative gap between a state's flux into and out of a level between pieces."""
    censored = pieces[0].slab.censored
    rising, ups, downs = censored.rising, censored.ups, censored.size - censored.rising
    exits = np.array(
        [entry @ piece.slab.table[0] for piece, entry in zip(pieces, entries, strict=True)]
    )
    sent = entries * [piece.slab.leaving for piece in pieces]
    inflow, outflow = np.zeros((2, len(pieces) - 1, censored.size))
    inflow[:, :ups], outflow[:, :ups] = exits[:-1, :ups], sent[1:, :ups]
    inflow[:, rising:] += exits[1:, -downs:]
    outflow[:, rising:] += sent[:-1, ups:]
    floor = 1e-100 * outflow.max(axis=1, keepdims=True) + NEGLIGIBLE
    return float((abs(inflow - outflow) / (inflow + outflow + floor)).max())
