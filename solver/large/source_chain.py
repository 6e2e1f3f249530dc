"""One source of a class, in the scaling that makes a reversible generator symmetric."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse import coo_array

from fluidq.solver.arrays import EPS, Floats, Indices
from fluidq.solver.errors import NumericalFailureError
from fluidq.solver.linalg.communicating_classes import closed_classes
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.tolerances import UNDERFLOW

_DETAILED_BALANCE = 1e-13


@dataclass(frozen=True, eq=False)
class SourceChain:
    """`count` copies of an irreducible chain with generator Q and stationary law π.

    With W = diag(√π), the scaled generator is S = W⁻¹QᵀW. It has S√π = 0 and Sᵀ√π = 0, its
    symmetric part is negative semidefinite, and it is symmetric if the chain is reversible.
    Move m leads from state `starts[m]` to `ends[m]` at the rate `speeds[m]`. `states` are the
    source's own numbers for these states.
    """

    count: int
    rates: Floats
    log_shares: Floats
    starts: Indices
    ends: Indices
    speeds: Floats
    states: Indices
    identity: bytes

    @classmethod
    def of(cls, moves: coo_array, rates: Floats, count: int) -> "SourceChain":
        """From the rates off the diagonal. Transient states are left out."""
        taken = (moves.data > 0) & (moves.row != moves.col)
        starts, ends, speeds = moves.row[taken], moves.col[taken], moves.data[taken]
        states = np.arange(len(rates))
        if not (len(rates) == 2 == len(speeds)):
            (states,) = closed_classes(starts, ends, len(rates))
            inside = np.isin(starts, states)
            starts, ends = (states.searchsorted(end[inside]) for end in (starts, ends))
            speeds, rates = speeds[inside], rates[states]
        logs = _log_shares(starts, ends, speeds, len(rates))
        starts, ends = starts.astype(np.intp), ends.astype(np.intp)
        identity = sha256(np.concatenate((rates, starts, ends, speeds)).tobytes()).digest()
        return cls(count, rates, logs, starts, ends, speeds, states, identity)

    def mirrored(self) -> "SourceChain":
        return replace(self, rates=-self.rates)

    @cached_property
    def reversed(self) -> "SourceChain":
        """The chain with time reversed, whose scaled generator is Sᵀ."""
        if self.is_reversible:
            return self
        odds = np.exp(self.log_shares[self.starts] - self.log_shares[self.ends])
        return replace(self, starts=self.ends, ends=self.starts, speeds=self.speeds * odds)

    @property
    def size(self) -> int:
        return len(self.rates)

    @cached_property
    def marks(self) -> Indices:
        """A random number for each state. Their sum over the sources names a joint state."""
        return np.random.default_rng(list(self.identity[:8])).integers(2**63, size=self.size)

    @cached_property
    def root(self) -> Floats:
        return np.exp(self.log_shares / 2)

    @cached_property
    def mean_rate(self) -> float:
        """Of one source."""
        return float(self.root**2 @ self.rates)

    @cached_property
    def exits(self) -> Floats:
        return np.bincount(self.starts, self.speeds, self.size).astype(float)

    @property
    def ways(self) -> Indices:
        """The number of moves from each state."""
        return np.bincount(self.starts, minlength=self.size)

    @cached_property
    def couplings(self) -> Floats:
        """S[end, start] for each move."""
        return self.speeds * np.exp((self.log_shares[self.starts] - self.log_shares[self.ends]) / 2)

    @cached_property
    def is_birth_death(self) -> bool:
        return bool((abs(self.starts - self.ends) == 1).all())

    @cached_property
    def is_reversible(self) -> bool:
        if self.is_birth_death:
            return True
        return np.allclose(self.scaled, self.scaled.T, rtol=_DETAILED_BALANCE, atol=0)

    @cached_property
    def relaxation_rate(self) -> float:
        """The spectral gap of the symmetric part of S."""
        second = self._symmetric_mode(np.zeros(self.size), self.size - 2)[0]
        return max(-second, EPS * self.exits.max())

    def tilt(self, s: float) -> tuple[float, Floats]:
        """The Perron root and unit vector φ of S + s·(R − mean rate), with R = diag(rates).

        The root over s is the effective bandwidth less the mean rate (Elwalid and Mitra, 1993).
        """
        excess = s * (self.rates - self.mean_rate)
        if self.is_reversible:
            value, vector = self._symmetric_mode(excess, self.size - 1)
        else:
            values, vectors = np.linalg.eig(self.scaled + np.diag(excess))
            top = values.real.argmax()
            value, vector = float(values[top].real), vectors[:, top].real
        vector = abs(vector)
        if (overlap := self.root @ vector) > 0.5:
            # For a small s, rounding in S hides the eigenvalue. This quotient does not use S.
            value = float(self.root @ (excess * vector) / overlap)
        return value, vector

    def log_gains(self, s: float) -> Floats:
        """log(φ/√π)."""
        if not s:
            return np.zeros(self.size)
        return np.log(np.maximum(self.tilt(s)[1], UNDERFLOW)) - self.log_shares / 2

    def growth_bound(self, s: float, gains: Floats) -> float:
        """max (Qh + s·(R − mean rate)·h)/h for h = e^gains, with a margin for rounding."""
        flows = self.speeds * np.expm1(gains[self.ends] - gains[self.starts])
        excess = s * (self.rates - self.mean_rate)
        net, gross = (np.bincount(self.starts, part, self.size) for part in (flows, abs(flows)))
        return float((net + excess + 16 * EPS * (gross + abs(excess))).max())

    @cached_property
    def scaled(self) -> Floats:
        """S, as a dense matrix."""
        matrix = np.diag(-self.exits)
        matrix[self.ends, self.starts] = self.couplings
        return matrix

    def _symmetric_mode(self, diagonal: Floats, index: int) -> tuple[float, Floats]:
        if self.is_birth_death and self.size > 16:
            ups = self.ends > self.starts
            beside = np.bincount(self.starts[ups], self.couplings[ups]).astype(float)
            values, vectors = eigh_tridiagonal(
                diagonal - self.exits, beside, select="i", select_range=(index, index)
            )
            return float(values[0]), np.asarray(vectors[:, 0], float)
        values, vectors = np.linalg.eigh((self.scaled + self.scaled.T) / 2 + np.diag(diagonal))
        return float(values[index]), np.asarray(vectors[:, index], float)


def _log_shares(starts: Indices, ends: Indices, speeds: Floats, size: int) -> Floats:
    if (abs(starts - ends) == 1).all():
        odds = np.bincount(np.minimum(starts, ends), np.log(speeds) * (ends - starts), size - 1)
        return from_log_odds(odds.astype(float))
    moves = np.zeros((size, size))
    moves[starts, ends] = speeds
    (shares,) = stationary_vectors(moves - np.diag(moves.sum(axis=1)))
    if not shares.min() > 0:
        raise NumericalFailureError(
            "A state of this source is less likely than a floating-point number can say. "
            "Leave it out."
        )
    return np.asarray(np.log(shares))


def from_log_odds(odds: Floats) -> Floats:
    """log π of a birth-death chain from each log(π[i + 1] / π[i]), summed from the mode."""
    mode = int(np.append(0.0, odds.cumsum()).argmax())
    logs = np.concatenate((-odds[:mode][::-1].cumsum()[::-1], [0.0], odds[mode:].cumsum()))
    return np.asarray(logs - np.log(np.exp(logs).sum()))
