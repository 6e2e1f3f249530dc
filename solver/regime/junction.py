"""The densities at a level, from the fluxes that arrive there and those that either side returns.

The densities v of the m moving states balance the fluxes a that arrive:

    v·M = a,    M = diag(all flux out of each state) − (the flux that either side returns).

M is an m × m M-matrix, so this takes sums, products and `mmatrix` alone. A rising state
comes back only as a down state, so its block of M is diagonal, and is removed first.
"""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import Equations, row_sums
from fluidq.solver.regime.censoring import CensoredRegime


class Junction:
    """The equations for a stack of levels, as `rates` between the states kept, and their `slack`.

    `climbs` is the flux that returns from below, and `falls` that from above. What goes away is by
    up state and by down state.
    """

    def __init__(
        self,
        censored: CensoredRegime,
        climbs: Floats,
        falls: Floats,
        away_up: Floats,
        away_down: Floats,
    ) -> None:
        self._size, self._brownian = size, brownian = censored.size, censored.brownian
        if brownian == size:
            self.rates, self.slack = falls + climbs, away_up + away_down
            return
        # Where more states fall than rise, the level is turned upside down, to remove those.
        self._is_flipped = not brownian and 0 < 2 * censored.rising < size
        self._removed = removed = size - censored.rising if self._is_flipped else censored.rising
        if self._is_flipped:
            climbs, falls, away_up, away_down = falls, climbs, away_down, away_up
        self._falls, rises = falls[:, :removed], away_up[:, :removed]
        self._leaving = (row_sums(self._falls) + rises)[:, None]
        # The density in each removed state, for a unit of density in each state that is kept.
        self._climbs = _divided(climbs[..., :removed], self._leaving)
        self.rates = self._climbs @ self._falls
        self.slack = away_down + np.matvec(self._climbs, rises)
        if brownian:
            self.rates[:, :brownian] += falls[:, removed:]
            self.rates[..., :brownian] += climbs[..., removed:]
            self.slack[:, :brownian] += away_up[:, removed:]

    def densities(self, from_below: Floats, from_above: Floats) -> Floats:
        """A row for each row of fluxes: those of the up states, then those of the down states."""
        equations, brownian = Equations(self.rates, self.slack), self._brownian
        count, kind = from_below.shape[1], np.result_type(self.rates, self.slack)
        first, second = slice(count), slice(count, None)
        densities = np.empty((len(self.rates), count + from_above.shape[1], self._size), kind)
        if brownian == self._size:
            equations.after(from_below, densities[:, first])
            equations.after(from_above, densities[:, second])
            return densities
        removed = self._removed
        if self._is_flipped:
            first, second, from_below, from_above = second, first, from_above, from_below
            kept, others = densities[..., :-removed], densities[..., -removed:]
        else:
            others, kept = densities[..., :removed], densities[..., removed:]
        arrivals, direct = (
            np.empty(kept.shape, kind),
            _divided(from_below[..., :removed], self._leaving),
        )
        np.matmul(direct, self._falls, out=arrivals[:, first])
        arrivals[:, second] = from_above
        if brownian:
            arrivals[:, first, :brownian] += from_below[..., removed:]
        np.matmul(equations.after(arrivals, kept), self._climbs, out=others)
        others[:, first] += direct
        return densities

    def with_removed(self, kept: Floats) -> Floats:
        """The densities of all moving states from those of the states kept, if nothing arrives."""
        if self._brownian == self._size:
            return kept
        removed = kept @ self._climbs
        return np.concatenate((kept, removed) if self._is_flipped else (removed, kept), axis=-1)


def _divided(values: Floats, divisors: Floats) -> Floats:
    """A complex quotient costs several products, so one is taken for each divisor only."""
    return values * (1 / divisors) if divisors.dtype.kind == "c" else values / divisors
