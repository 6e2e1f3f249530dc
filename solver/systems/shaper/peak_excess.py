"""What a peak limit adds to the tail of a leaky bucket's backlog.

At the peak limit, a full bucket lasts t = bucket/(peak − token rate). Looking back from any
moment, the shaper could have served at the peak limit for that long, and at the token rate
before. So its backlog has the law of a queue that starts as W, the stationary queue at the token
rate, and is then served at the peak limit for the time t. By state, its tail is

    P(X > x) = P(W > x + bucket) + G(t, x),
    ∂G/∂t + (∂G/∂x)·R = G·Q,    G(0, x) = 0,    G(t, 0) = P(W ≤ (peak − token rate)·t),

where R holds the inflows less the peak limit, and the last condition is for the rising states.
The bucket is then cut into exponential stages, which turns this into ordinary differential
equations in x (Resing, §3.3 and §4.2.2).

Time is in units of t here, and levels in units of the highest that can be reached in that time.
"""

import numpy as np
from scipy.linalg import expm

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.laplace_inversion import Complexes
from fluidq.solver.regime.censoring import censor
from fluidq.solver.regime.doubling import finite_doubling
from fluidq.solver.results import Term
from fluidq.solver.systems.shaper.erlang_stages import ErlangStages

# No path comes back from this height within any likely sum of stages.
_HEIGHT = 2.0
_TAYLOR_TERMS = 18
_CHUNK = 2**19


class PeakExcess:
    """G. `generator` and `rates` are in the units above, and W's `term` is in buckets."""

    def __init__(self, generator: Floats, rates: Floats, term: Term, stages: ErlangStages) -> None:
        self.stages, nodes = stages, stages.nodes
        stack = (len(nodes), len(rates))
        self._censored = censored = censor(
            np.broadcast_to(generator, (*stack, len(rates))),
            np.broadcast_to(rates, stack),
            np.zeros(stack),
            np.broadcast_to(nodes[:, None], stack),
        )
        self._doubling = finite_doubling(censored, np.full(len(nodes), _HEIGHT))
        ups, rising = censored.ups, censored.up_states
        self.speeds = rates[rising]
        # The transform is start·exp(Kx)·[I Ψ].
        psi = self._doubling.slab.back_down / -censored.rates[:, None, ups:]
        self._exponent = censored.generator[:, :ups, :ups] + psi @ censored.generator[:, ups:, :ups]
        self._exponent /= self.speeds
        self._totals = censored.clock[:, :ups] + np.matvec(psi, censored.clock[:, ups:])
        columns = np.searchsorted(term.states, rising)
        shifted = nodes[:, None, None] * np.eye(len(term.pi)) - term.K.T
        self._start = np.linalg.solve(shifted, term.pi)[:, columns] / nodes[:, None]
        # Paths that keep one speed throughout leave a kink at the level that they reach.
        steady = generator[np.ix_(rising, rising)] * (self.speeds[:, None] == self.speeds)
        self._kinks = term.pi[columns] @ expm(steady)

    def at(self, levels: Floats, per_state: bool) -> Floats:
        """G and −∂G/∂x, with axes (value or a change, G or slope, level, state or one)."""
        states = self._censored.size + len(self._censored.still)
        columns = np.eye(states) if per_state else np.ones((states, 1))
        pieces = np.array_split(levels, 1 + len(levels) * self._censored.rates.size // _CHUNK)
        return np.concatenate([self._at(piece, columns) for piece in pieces], axis=2)

    def moment(self, order: int, unit: float) -> Floats:
        """What G adds to a moment, and its last changes. `unit` is the level that is 1 here."""
        row = self._start
        for factor in range(1, order + 1):
            row = factor * unit * np.linalg.solve(-self._exponent.mT, row[..., None])[..., 0]
        return self.stages.extrapolate((row * self._totals).sum(axis=1))

    def _at(self, levels: Floats, columns: Floats) -> Floats:
        censored, thin = self._censored, self._doubling.thin
        entries, shares = self._descend(levels)
        # The Taylor series across a thin slab, summed into the columns before it meets the levels.
        start = thin.at_bottom(entries.reshape(len(entries), -1, censored.size))
        term = (columns[censored.moving] + censored.pauses @ columns[censored.still]).astype(
            complex
        )
        term /= thin.scale[..., None]
        ramps, steps = self.stages.ramp_errors(levels[:, None] / self.speeds)
        values = np.zeros((len(ramps), 2, len(levels), columns.shape[1]))
        for order in range(_TAYLOR_TERMS):
            derivative = self.stages.extrapolate(start @ term).reshape(values.shape)
            values += derivative * shares[:, None] ** order
            term = thin.system @ term / (order + 1)
        kinks = self._kinks[:, None] * columns[censored.up_states]
        return values - np.stack((ramps, steps / self.speeds), axis=1) @ kinks

    def _descend(self, levels: Floats) -> tuple[Complexes, Floats]:
        """What enters each level's thin slab, for G and its slope, and how far up in it that lies.

        The slab of full height is halved step by step. Levels in the same half share the work.
        """
        size, ups = self._censored.size, self._censored.ups
        entries = np.zeros((len(self._start), 2, 1, size), complex)
        entries[:, 0, 0, :ups] = self._start
        entries[:, 1, :, :ups] = -self._start[:, None] @ self._exponent
        places, slabs = levels / _HEIGHT, np.zeros(1)
        for step in reversed(self._doubling.middles):
            middles = (entries.reshape(len(entries), -1, size) @ step).reshape(entries.shape)
            places = 2 * places
            halves = np.unique(np.floor(places))
            whole = np.searchsorted(slabs, halves // 2)
            from_middle = (halves % 2 == 1)[:, None] == (np.arange(size) < ups)
            entries = np.where(from_middle, middles[:, :, whole], entries[:, :, whole])
            slabs = halves
        return entries[:, :, np.searchsorted(slabs, np.floor(places))], places % 1
