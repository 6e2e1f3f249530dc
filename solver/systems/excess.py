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

from solver.arrays import Floats
from solver.kernels.ladder import finite_ladder
from solver.kernels.motion import censor
from solver.passage.inversion import Complexes
from solver.results import Term
from solver.systems.stages import Stages

# No path comes back from this height within any likely sum of stages.
_HEIGHT = 2.0
_TAYLOR_TERMS = 18
_CHUNK = 2**16


class Excess:
    """G. `generator` and `rates` are in the units above, and W's `term` is in buckets."""

    def __init__(self, generator: Floats, rates: Floats, term: Term, stages: Stages) -> None:
        self.stages, nodes = stages, stages.nodes
        stack = (len(nodes), len(rates))
        self._motion = motion = censor(
            np.broadcast_to(generator, (*stack, len(rates))),
            np.broadcast_to(rates, stack),
            np.zeros(stack),
            np.broadcast_to(nodes[:, None], stack),
        )
        self._ladder = finite_ladder(motion, np.full(len(nodes), _HEIGHT))
        ups, rising = motion.ups, motion.up_states
        self.speeds = rates[rising]
        # The transform is start·exp(Kx)·[I Ψ].
        psi = self._ladder.slab.back_down / -motion.rates[:, None, ups:]
        self._exponent = motion.generator[:, :ups, :ups] + psi @ motion.generator[:, ups:, :ups]
        self._exponent /= self.speeds
        self._totals = motion.clock[:, :ups] + np.matvec(psi, motion.clock[:, ups:])
        columns = np.searchsorted(term.states, rising)
        shifted = nodes[:, None, None] * np.eye(len(term.pi)) - term.K.T
        self._start = np.linalg.solve(shifted, term.pi)[:, columns] / nodes[:, None]
        # Paths that keep one speed throughout leave a kink at the level that they reach.
        steady = generator[np.ix_(rising, rising)] * (self.speeds[:, None] == self.speeds)
        self._kinks = term.pi[columns] @ expm(steady)

    def at(self, levels: Floats, per_state: bool) -> Floats:
        """G and −∂G/∂x, with axes (value or last change, G or slope, level, state or one)."""
        pieces = 1 + len(levels) * self._motion.rates.size // _CHUNK
        parts = [self._at(part) for part in np.array_split(levels, pieces)]
        return np.concatenate([p if per_state else p.sum(axis=3, keepdims=True) for p in parts], 2)

    def moment(self, order: int, unit: float) -> Floats:
        """What G adds to a moment, and its last change. `unit` is the level that is 1 here."""
        row = self._start
        for factor in range(1, order + 1):
            row = factor * unit * np.linalg.solve(-self._exponent.mT, row[..., None])[..., 0]
        return self.stages.extrapolate((row * self._totals).sum(axis=1))

    def _at(self, levels: Floats) -> Floats:
        motion = self._motion
        slope = -(self._start[:, None] @ self._exponent)[:, 0]
        entries = np.zeros((len(slope), 2, len(levels), motion.size), complex)
        entries[..., : motion.ups] = np.stack((self._start, slope), axis=1)[:, :, None]
        inside = self._descend(entries.reshape(len(slope), -1, motion.size), np.tile(levels, 2))
        values = self.stages.extrapolate(motion.expand(inside))
        values = values.reshape(2, 2, len(levels), values.shape[-1])
        ramps, steps = self.stages.ramp_errors(levels[:, None] / self.speeds)
        values[:, 0][..., motion.up_states] -= self._kinks * ramps
        values[:, 1][..., motion.up_states] -= self._kinks * steps / self.speeds
        return values

    def _descend(self, entries: Complexes, levels: Floats) -> Complexes:
        """The solution at each level, for the row of entries beside it, by halving the slab."""
        thin, width = self._ladder.thin, _HEIGHT
        from_below = np.arange(self._motion.size) < self._motion.ups
        for middle in reversed(self._ladder.middles):
            width /= 2
            upper = levels >= width
            entries = np.where(upper[:, None] == from_below, entries @ middle, entries)
            levels = levels - width * upper
        total = start = thin.at_bottom(entries)
        for order in range(_TAYLOR_TERMS, 0, -1):
            total = start + (total @ thin.system) * (levels / (width * order))[:, None]
        return np.asarray(total / thin.scale[:, None], complex)
