"""The densities at a level, from the fluxes that arrive there and those that either side returns.

The densities v of the m moving states balance the fluxes a that arrive:

    v·M = a,    M = diag(all flux out of each state) − (the flux that either side returns).

M is an m × m M-matrix, so this takes sums, products and `mmatrix.inverse` alone. A rising state
comes back only as a down state, so its block of M is diagonal, and is removed first.
"""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import inverse, row_sums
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
        self._climbs, rises = climbs[..., :removed], away_up[:, :removed]
        self._leaving = (row_sums(falls[:, :removed]) + rises)[:, None]
        self._returns = _divided(falls[:, :removed], self._leaving.mT)
        self.rates = self._climbs @ self._returns
        self.slack = away_down + np.matvec(self._climbs, rises / self._leaving[:, 0])
        if brownian:
            self.rates[:, :brownian] += falls[:, removed:]
            self.rates[..., :brownian] += climbs[..., removed:]
            self.slack[:, :brownian] += away_up[:, removed:]

    def densities(self, from_below: Floats, from_above: Floats) -> Floats:
        """A row for each row of fluxes: those of the up states, then those of the down states."""
        times, brownian = inverse(self.rates, self.slack), self._brownian
        if brownian == self._size:
            return np.concatenate((from_below, from_above), axis=1) @ times
        count, removed = from_below.shape[1], self._removed
        first, second = slice(count), slice(count, None)
        arrivals = np.empty((len(times), count + from_above.shape[1], times.shape[-1]), times.dtype)
        if self._is_flipped:
            first, second, from_below, from_above = second, first, from_above, from_below
        np.matmul(from_below[..., :removed], self._returns, out=arrivals[:, first])
        arrivals[:, second] = from_above
        if brownian:
            arrivals[:, first, :brownian] += from_below[..., removed:]
        return self._completed(arrivals, times, first, from_below[..., :removed])

    def with_removed(self, kept: Floats) -> Floats:
        """The densities of all moving states from those of the states kept, if nothing arrives."""
        if self._brownian == self._size:
            return kept
        removed = kept @ self._climbs / self._leaving
        return np.concatenate((kept, removed) if self._is_flipped else (removed, kept), axis=-1)

    def _completed(self, arrivals: Floats, times: Floats, rows: slice, direct: Floats) -> Floats:
        """`direct` is what arrives in the removed states, in these `rows`."""
        densities = np.empty((*arrivals.shape[:2], self._size), times.dtype)
        if self._is_flipped:
            kept, removed = densities[..., : -self._removed], densities[..., -self._removed :]
        else:
            removed, kept = densities[..., : self._removed], densities[..., self._removed :]
        np.matmul(arrivals, times, out=kept)
        np.matmul(kept, self._climbs, out=removed)
        removed[:, rows] += direct
        _divided(removed, self._leaving, removed)
        return densities


def _divided(values: Floats, divisors: Floats, out: Floats | None = None) -> Floats:
    """A complex quotient costs several products, so one is taken for each divisor only."""
    if np.iscomplexobj(divisors):
        return np.asarray(np.multiply(values, 1 / divisors, out=out))
    return np.asarray(np.divide(values, divisors, out=out))
