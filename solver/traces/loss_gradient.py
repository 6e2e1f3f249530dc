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

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.chain import Chain

# Arithmetic on subnormal numbers is slow, so smaller chances than this are dropped.
NEGLIGIBLE = 1e-40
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
        self._factors: list[tuple[Floats, Floats]] = []
        for _ in range(_HALVINGS):
            narrower, slab = slab, self._doubled(slab)
        passing = [np.ones(ups), slab[:ups, :ups].sum(axis=1)]
        for _ in buffers[2::2]:
            passing.append(self._through_both(slab, narrower))
            narrower, slab = slab, self._doubled(slab)
            passing.append(slab[:ups, :ups].sum(axis=1))
        self._passing = np.array(passing)
        self.rates: Floats = np.maximum(self._passing @ self._flux, NEGLIGIBLE)

    def _doubled(self, slab: Floats) -> Floats:
        """Keeps X and Y for the gradient."""
        up, down = slice(self._ups), slice(self._ups, None)
        visits, x, y, wider = (np.empty_like(slab) for _ in range(4))
        visits[up, up] = np.linalg.inv(np.eye(self._ups) - slab[up, down] @ slab[down, up])
        visits[up, down] = visits[up, up] @ slab[up, down]
        visits[down] = slab[down, up] @ visits[up]
        visits.ravel()[self._ups * (len(slab) + 1) :: len(slab) + 1] += 1
        for way in (up, down):
            np.matmul(visits[:, way], slab[way, way], out=x[:, way])
            np.matmul(slab[way, way], visits[way], out=y[way])
        for way, back in ((up, down), (down, up)):
            np.matmul(slab[way, way], x[way], out=wider[way])
            wider[way, back] += slab[way, back]
        wider[wider < NEGLIGIBLE] = 0.0
        self._factors.append((x, y))
        return np.asarray(wider)

    def _through_both(self, lower: Floats, upper: Floats) -> Floats:
        """The chance to rise through one slab and then the other."""
        up, down = slice(self._ups), slice(self._ups, None)
        returns = np.eye(self._ups) - upper[up, down] @ lower[down, up]
        return np.asarray(lower[up, up] @ np.linalg.solve(returns, upper[up, up].sum(axis=1)))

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
        scale = (self.rates[which] > NEGLIGIBLE) / self.rates[which]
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
        up, down = slice(self._ups), slice(self._ups, None)
        adjoints = np.zeros((len(which), *self._moves.shape))
        adjoints[:, up, up] = np.outer(scale * (which > 0), self._flux)[:, :, None]
        rungs = (which + 1) // 2
        for step in reversed(range(_HALVINGS + rungs[-1] - 1)):
            x, y = self._factors[step]
            adjoint = adjoints[np.searchsorted(rungs, max(step - _HALVINGS + 1, 0), "right") :]
            carried = y.T @ adjoint
            for way, back in ((up, down), (down, up)):
                adjoint[:, way, way] = adjoint[:, way] @ x[way].T + carried[:, way, way]
                adjoint[:, way, back] += carried[:, way] @ x[back].T
        return adjoints
