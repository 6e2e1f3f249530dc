"""A chain's loss at one capacity and on a ladder of buffers, with its gradient.

A slab of levels is entered rising at its bottom or falling at its top. S[i, j] is the chance to
leave it in state j. With T the blocks of S that pass through and R those that turn back, two
slabs make one of twice the width (Redheffer's star product):

    S′ = R + T (I − R)⁻¹ T,       dS′ = dR + dT X + Y dT + Y dR X,

where X = (I − R)⁻¹T and Y = T(I − R)⁻¹. The first, of width h, is S = I + (I − GΘ)⁻¹G, with
G = h|D|⁻¹Q and D = diag(rates − capacity). Θ = 1/2 is the trapezoidal rule; a state whose drift
is nearly zero gets a larger θ, which keeps S non-negative. The loss rate is πD·T·1 over the
rising states, and its gradient is the second equation run backwards.

This is good to a few percent of the loss, and only steers the fit: `solver.regime` does the same
doubling to full precision, and every figure that is reported comes from there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv, sgesv

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.chain import Chain

# Arithmetic on subnormal numbers is slow, so no chance is smaller than this.
NEGLIGIBLE = 1e-40
_LEAST_CHANCE = {4: 1e-14, 8: NEGLIGIBLE}
"""By the bytes of a number."""
# Larger chains are solved in single precision, which halves the time.
_MOST_IN_DOUBLE = 24
_LEAST_DRIFT = 1e-4
_HALVINGS = 3


class LossesByBuffer:
    """`rates[k]` is the loss rate with `buffers[k]`. They are 0, and then go 2, 3, 4, 6, 8, 12, …

    The sizes at the odd places double, and the last is one of them.
    """

    def __init__(self, chain: Chain, capacity: float, buffers: Floats) -> None:
        self._chain, first = chain, buffers[1]
        self._order = np.argsort(-chain.rates, kind="stable")
        drifts = chain.rates[self._order] - capacity
        self._ups = ups = int(np.count_nonzero(drifts > 0))
        self._speeds = np.maximum(abs(drifts), _LEAST_DRIFT * first)
        self._flux = (chain.shares[self._order] * self._speeds)[:ups]
        self._crossing = first / 2**_HALVINGS / self._speeds[:, None]
        self._moves = chain.generator[np.ix_(self._order, self._order)] * self._crossing
        identity, theta = np.eye(len(drifts)), 1 - 1 / np.maximum(-self._moves.diagonal(), 2)
        self._resolvent = np.linalg.inv(identity - self._moves * theta)
        change = self._resolvent @ self._moves
        slab, self._midway = identity + change, identity + theta[:, None] * change
        slab = slab.astype(np.float32 if len(slab) > _MOST_IN_DOUBLE else float)
        self._gesv: Callable[..., Any] = sgesv if slab.itemsize == 4 else dgesv
        self._identity, self._ones = np.eye(ups, dtype=slab.dtype), np.ones(len(slab), slab.dtype)
        self._factors: list[tuple[Floats, Floats, Floats]] = []
        for _ in range(_HALVINGS):
            narrower, slab = slab, self._doubled(slab)
        passing = [self._ones[:ups], slab[:ups, :ups] @ self._ones[:ups]]
        for _ in buffers[2::2]:
            passing.append(self._through_both(slab, narrower, passing[-1]))
            narrower, slab = slab, self._doubled(slab)
            passing.append(slab[:ups, :ups] @ self._ones[:ups])
        self._passing = np.array(passing)
        self.rates: Floats = np.fmax(self._passing @ self._flux, NEGLIGIBLE)

    def _doubled(self, slab: Floats) -> Floats:
        """Keeps the slab, X, and the rising block of (I − R)⁻¹ for the gradient."""
        u, x, wider = self._ups, np.empty_like(slab), np.empty_like(slab)
        rising, turning_down = slab[:u, :u], slab[:u, u:]
        turning_up, falling = slab[u:, :u], slab[u:, u:]
        visits = self._solved(turning_down @ turning_up, self._identity)
        np.matmul(visits, rising, out=x[:u, :u])
        np.matmul(visits, turning_down @ falling, out=x[:u, u:])
        np.matmul(turning_up, x[:u], out=x[u:])
        x[u:, u:] += falling
        np.matmul(rising, x[:u], out=wider[:u])
        np.matmul(falling, x[u:], out=wider[u:])
        wider[:u, u:] += turning_down
        wider[u:, :u] += turning_up
        # What rounding leaks from a row would double with each step.
        wider /= (wider @ self._ones)[:, None]
        self._factors.append((slab, x, visits))
        return np.maximum(wider, _LEAST_CHANCE[wider.itemsize], out=wider)

    def _solved(self, returns: Floats, right: Floats) -> Floats:
        """(I − returns)⁻¹·right. NumPy's own call would cost more than a small matrix does."""
        solution: Floats = self._gesv(self._identity - returns, right)[2] if self._ups else right
        return solution

    def _through_both(self, wide: Floats, narrow: Floats, through_wide: Floats) -> Floats:
        """The chance to rise through the narrow slab and then the wide one."""
        u = self._ups
        return narrow[:u, :u] @ self._solved(wide[:u, u:] @ narrow[u:, :u], through_wide)

    def gradients(self, which: Indices) -> tuple[Floats, Floats]:
        """Of log(rates[which]): by log(jumps) at the chain's edges, and by its rates.

        A buffer between two that double takes the mean of theirs, which halves the work.
        """
        between = (which % 2 == 0) & (which > 0)
        doubled, back = np.unique([which - between, which + between], return_inverse=True)
        jumps, rates = (each[back.reshape(2, -1)].mean(axis=0) for each in self._gradients(doubled))
        return jumps, rates

    def _gradients(self, which: Indices) -> tuple[Floats, Floats]:
        chain, ups, place = self._chain, self._ups, np.argsort(self._order)
        scale = (self.rates[which] > 1e4 * _LEAST_CHANCE[self._ones.itemsize]) / self.rates[which]
        by_moves = self._resolvent.T @ self._by_first_slab(which, scale) @ self._midway.T
        by_flux = np.zeros((len(which), len(place)))
        by_flux[:, :ups] = self._passing[which] * scale[:, None]
        by_speeds = chain.shares[self._order] * by_flux
        by_speeds -= np.vecdot(by_moves, self._moves) / self._speeds
        by_speeds[:, ups:] *= -1
        starts, ends = chain.edges
        rows, columns = place[starts], place[ends]
        direct = (by_moves[:, rows, columns] - by_moves[:, rows, rows]) * self._crossing[rows, 0]
        by_shares = chain.mean_gradient((by_flux * self._speeds)[:, place])
        return direct * chain.jumps[chain.edges] + by_shares, by_speeds[:, place]

    def _by_first_slab(self, which: Indices, scale: Floats) -> Floats:
        """Each buffer joins the backward pass at its own width."""
        u, rungs = self._ups, (which + 1) // 2
        adjoints = np.zeros((len(which), *self._moves.shape), self._ones.dtype)
        adjoints[:, :u, :u] = np.outer(scale * (which > 0), self._flux)[:, :, None]
        firsts = np.searchsorted(rungs + _HALVINGS - 1, np.arange(len(self._factors)), "right")
        for step in reversed(range(_HALVINGS + rungs[-1] - 1)):
            (slab, x, visits), adjoint = self._factors[step], adjoints[firsts[step] :]
            # Yᵀ·A, where Y = T(I − R)⁻¹.
            falling = slab[u:, u:].T @ adjoint[:, u:]
            rising = visits.T @ (slab[:u, :u].T @ adjoint[:, :u] + slab[u:, :u].T @ falling)
            falling += slab[:u, u:].T @ rising
            adjoint[:, :u, :u] = adjoint[:, :u] @ x[:u].T + rising[:, :, :u]
            adjoint[:, u:, u:] = adjoint[:, u:] @ x[u:].T + falling[:, :, u:]
            adjoint[:, :u, u:] += rising @ x[u:].T
            adjoint[:, u:, :u] += falling @ x[:u].T
        return adjoints
