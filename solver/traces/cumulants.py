"""Λ(t, θ) = log E exp(θ·(A(t) − t)), where A(t) is what a source of mean rate 1 sends in a time t.

Independent sources add their Λ. In a time t, N copies with a buffer of b and a capacity of 1 + m
each overflow by about exp(N·(Λ − θ·(m·t + b))) / (κ·θ), at the θ that makes this least. So a loss
ratio L calls for the margin m = max over t of (E(t) − b) / t, with the envelope

    E(t) = min over θ of (Λ(t, θ) − log(κ·L·N·θ·t) / N) / θ.

This is the many-sources asymptotic (Courcoubetis and Weber, 1996), with the prefactor of Likhanov
and Mazumdar (1999). Their κ grows slowly as the loss gets rarer, and is a constant here.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.chain import Chain
from fluidq.solver.traces.trace import Trace

_SHORTEST = 1 / 16
_BINS = 512
_TILT_RATIO = 1.3
_KAPPA = 5.0


@dataclass(frozen=True, eq=False)
class Scales:
    """The `times` t, in samples, and the `tilts` θ at which Λ is tabulated."""

    times: Floats
    tilts: Floats

    @classmethod
    def of(cls, trace: Trace, copies: float) -> "Scales":
        """Wide enough for any number up to so many `copies`. The times go 2, 3, 4, 6, 8, 12, …"""
        doublings = int(np.log2(trace.duration / 2 / _SHORTEST))
        times = np.outer(_SHORTEST * 2.0 ** np.arange(doublings), [1, 1.5]).ravel()
        spread = np.sqrt(np.average((trace.rates - 1) ** 2, weights=trace.lengths))
        high = 30 / _SHORTEST / (trace.peak_rate - 1)
        low = min(1 / np.sqrt(copies) / spread / times[-1], high / 1e4)
        return cls(times, low * _TILT_RATIO ** np.arange(np.log(high / low) / np.log(_TILT_RATIO)))

    def of_trace(self, trace: Trace) -> Floats:
        """By time and tilt, over windows that start once a sample and wrap round the end."""
        ends = np.append(0.0, np.cumsum(np.tile(trace.lengths, 2)))
        surplus = np.append(0.0, np.cumsum(np.tile(trace.net_input(1.0), 2)))
        starts = np.arange(float(trace.samples))
        before = np.interp(starts, ends, surplus)
        windows = (np.interp(starts + time, ends, surplus) - before for time in self.times)
        return np.array([self._of_sample(each - each.mean()) for each in windows])

    def _of_sample(self, values: Floats) -> Floats:
        bins = ((values - values.min()) / (np.ptp(values) or 1.0) * _BINS).astype(np.intp)
        counts, sums = np.bincount(bins), np.bincount(bins, values)
        centres, shares = sums[counts > 0] / counts[counts > 0], counts[counts > 0] / len(values)
        powers = np.exp(np.outer(self.tilts, centres - centres[-1]))
        return np.asarray(np.log(powers @ shares) + self.tilts * centres[-1])

    def of_chain(self, chain: Chain) -> Floats:
        """By time and tilt: log π·exp(t·(Q + θ·diag(rates − 1)))·1, by repeated squaring."""
        top = chain.rates.max()
        tilted = chain.generator + self.tilts[:, None, None] * np.diag(chain.rates - top)
        half, log_half = expm(_SHORTEST / 2 * tilted), _SHORTEST / 2 * self.tilts * (top - 1)
        rows = []
        for _ in self.times[::2]:
            whole = half @ half
            reached = chain.shares @ whole
            rows.append(np.log(reached.sum(axis=1)) + 2 * log_half)
            rows.append(np.log(np.vecdot(reached, half.sum(axis=2))) + 3 * log_half)
            size = whole.max(axis=(1, 2))
            half, log_half = whole / size[:, None, None], 2 * log_half + np.log(size)
        return np.array(rows)

    def gradients(
        self, chain: Chain, cumulants: Floats, when: Indices, which: Indices
    ) -> tuple[Floats, Floats]:
        """Of Λ at pairs of time and tilt: by log(jumps) at the chain's edges, and by its rates.

        That of π·exp(A)·1 by A is the upper right block of exp([[Aᵀ, πᵀ1ᵀ], [0, Aᵀ]]) (Van Loan,
        1978). Taking Λ from A's diagonal divides it by e^Λ.
        """
        size, times, tilts = len(chain.rates), self.times[when, None], self.tilts[which, None]
        diagonals = times * tilts * (chain.rates - 1) - cumulants[when, which, None]
        exponents = times[:, None] * chain.generator.T + diagonals[:, None] * np.eye(size)
        blocks = np.zeros((len(when), 2 * size, 2 * size))
        blocks[:, :size, :size] = blocks[:, size:, size:] = exponents
        blocks[:, :size, size:] = chain.shares[:, None]
        powers = expm(blocks)
        by_entry, (starts, ends) = times[:, None] * powers[:, :size, size:], chain.edges
        direct = (by_entry[:, starts, ends] - by_entry[:, starts, starts]) * chain.jumps[
            starts, ends
        ]
        by_shares = chain.mean_gradient(powers[:, :size, :size].sum(axis=1))
        return direct + by_shares, tilts * by_entry.diagonal(axis1=1, axis2=2)

    def envelopes(
        self, cumulants: Floats, counts: Floats, losses: Floats
    ) -> tuple[Floats, Indices]:
        """E by pair of count and loss and by time, and the tilts that give it."""
        allowed = np.log(_KAPPA * losses * counts)[:, None, None]
        allowed = allowed + np.log(np.outer(self.times, self.tilts))
        bounds = (cumulants - allowed / counts[:, None, None]) / self.tilts
        return bounds.min(axis=2), bounds.argmin(axis=2)

    def buffers_for(self, envelopes: Floats, margins: Floats) -> Floats:
        """The b that each margin needs. `margins` has a row for each of the envelopes."""
        backlogs = envelopes[:, None] - margins[:, :, None] * self.times
        return np.asarray(np.maximum(backlogs.max(axis=2), 0))

    def margins_for(self, envelopes: Floats, buffers: Floats) -> tuple[Floats, Indices]:
        """The m that each b needs, and the time that decides it. Rows are as in `buffers_for`."""
        margins = (envelopes[:, None] - buffers[:, :, None]) / self.times
        return margins.max(axis=2), margins.argmax(axis=2)
