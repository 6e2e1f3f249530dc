"""A Markov source in the making: its jump rates, its sending rates and its long-run shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.traces.trace import Trace


@dataclass(frozen=True, eq=False)
class Chain:
    """Irreducible. `jumps[i, j]` is the rate from state i to j, and its diagonal is zero."""

    jumps: Floats
    rates: Floats

    @classmethod
    def counted(cls, trace: Trace, labels: Indices) -> "Chain":
        """The moves between classes, for each unit of time spent in the class that is left.

        The end leads back to the start. So every class is entered as often as it is left, the
        chain is irreducible, and its long-run shares are the trace's own.
        """
        times = np.bincount(labels, trace.lengths)
        size = len(times)
        moves = np.bincount(labels * size + np.roll(labels, -1), minlength=size**2)
        jumps = moves.reshape(size, size) / times[:, None]
        np.fill_diagonal(jumps, 0.0)
        return cls(jumps, np.bincount(labels, trace.lengths * trace.rates) / times)

    @cached_property
    def generator(self) -> Floats:
        return np.asarray(self.jumps - np.diag(self.jumps.sum(axis=1)))

    @cached_property
    def shares(self) -> Floats:
        return np.asarray(stationary_vectors(self.jumps)[0])

    @cached_property
    def edges(self) -> tuple[Indices, Indices]:
        """The start and the end of each jump that can happen."""
        starts, ends = np.nonzero(self.jumps)
        return starts, ends

    def summed_by_start(self, by_edge: Floats) -> Floats:
        """Adds up the columns of the edges that leave each state."""
        firsts = np.searchsorted(self.edges[0], np.arange(len(self.rates)))
        return np.add.reduceat(by_edge, firsts, axis=1)

    def mean_gradient(self, values: Floats) -> Floats:
        """Of shares·values, by log(jumps) at the edges. `values` may have several rows.

        A change dQ moves the shares by π dQ (1π − Q)⁻¹ (Schweitzer, 1968).
        """
        (starts, ends), bias = self.edges, values @ self._fundamental.T
        flows = self.shares[starts] * self.jumps[self.edges]
        return np.asarray(flows * (bias[..., ends] - bias[..., starts]))

    @cached_property
    def _fundamental(self) -> Floats:
        return np.asarray(np.linalg.inv(self.shares - self.generator))

    def with_mean(self, mean: float, quiet: Mask) -> "Chain | None":
        """Stretches the stays in the `quiet` states by the one factor that gives this mean rate.

        None if no factor does.
        """
        surplus = self.shares * (self.rates - mean)
        lack, excess = -surplus[quiet].sum(), surplus[~quiet].sum()
        if not (lack > 0 and excess > 0):
            return None
        return Chain(self.jumps * np.where(quiet, lack / excess, 1.0)[:, None], self.rates)

    def in_stages(self, stages: Indices) -> "Chain":
        """Makes the stay in state i an Erlang time of `stages[i]` stages, with the same mean."""
        ends = np.cumsum(stages)
        speeds = np.repeat(stages * self.jumps.sum(axis=1), stages)
        speeds[ends - 1] = 0.0
        jumps = np.diag(speeds[:-1], 1)
        jumps[np.ix_(ends - 1, ends - stages)] += stages[:, None] * self.jumps
        return Chain(jumps, np.repeat(self.rates, stages))
