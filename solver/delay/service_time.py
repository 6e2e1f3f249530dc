"""The time that a modulated server takes to serve a phase-type amount of fluid.

The pair (server's state, phase of the amount) is an absorbing Markov chain with generator
Q ⊗ I + diag(speeds) ⊗ S. It is uniformised, so that both tails are sums of positive terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlogy

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import TooLargeError
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.tolerances import UNDERFLOW

_SERIES_TERMS = 24  # Enough for the Poisson weights of less than one jump on average.
_MOST_SQUARED = 1200  # Pairs of states; every square of their matrix is kept.
_MOST_JUMPS = 5_000_000
_STEP_OVERHEAD = 2e5  # One step of a Python loop, in multiplications.


@dataclass(frozen=True, eq=False)
class ServiceTime:
    """`switches` and `phase_changes` hold off-diagonal rates, per unit of time and of volume.

    `initial` has a row for each state of the server and a column for each phase.
    """

    initial: Floats
    switches: Floats
    speeds: Floats
    phase_changes: Floats
    endings: Floats

    def tails(self, times: Floats) -> tuple[Floats, Floats]:
        """The shares of `initial` that are served, and that are not, after each time."""
        jumps = np.minimum(self._rate * times, 1e300)
        most, size = float(jumps.max(initial=0.0)), self.initial.size
        stepping = most * (_STEP_OVERHEAD + size * sum(self.initial.shape))
        squaring = (_SERIES_TERMS + math.log2(1 + most)) * size**3 + len(times) * size**2
        if size <= _MOST_SQUARED and (size <= 100 or squaring < stepping):
            return self._squares.tails(jumps)
        return self._steps.tails(jumps)

    def jump(self, shares: Floats) -> tuple[Floats, Floats]:
        """Where one uniformised jump takes a stack of laws, and what it absorbs of each."""
        serving = self.speeds[:, None] * shares
        moved = self.switches.T @ shares + serving @ self.phase_changes
        staying = (self._rate - self._leaving) * shares
        return (moved + staying) / self._rate, serving.sum(axis=-2) @ self.endings / self._rate

    @cached_property
    def _leaving(self) -> Floats:
        per_volume = self.phase_changes.sum(axis=1) + self.endings
        return np.asarray(self.switches.sum(axis=1)[:, None] + np.outer(self.speeds, per_volume))

    @cached_property
    def _rate(self) -> float:
        # The margin keeps the chance of staying put clear of cancellation.
        if not 0 < (rate := 1.05 * float(self._leaving.max())) < math.inf:
            raise out_of_range()
        return rate

    @cached_property
    def _squares(self) -> "_Squares":
        return _Squares(self)

    @cached_property
    def _steps(self) -> "_Steps":
        return _Steps(self)


class _Squares:
    """For few pairs and any time: transition matrices over 1, 2, 4, … mean jumps."""

    def __init__(self, service_time: ServiceTime) -> None:
        size = service_time.initial.size
        moved, absorbed = service_time.jump(np.eye(size).reshape(size, *service_time.initial.shape))
        self.one_jump = np.eye(size + 1)
        self.one_jump[:-1] = np.column_stack([moved.reshape(size, size), absorbed])
        self.initial = np.append(service_time.initial, 0.0)
        self.squares = [self._series(np.eye(size + 1), np.ones(size + 1))]

    def tails(self, jumps: Floats) -> tuple[Floats, Floats]:
        chunks = np.array_split(jumps, 1 + len(jumps) * len(self.initial) // 2**21)
        served, waiting = np.hstack([self._tails(chunk) for chunk in chunks])
        return served, waiting

    def _tails(self, jumps: Floats) -> Floats:
        whole, fraction = np.divmod(jumps, 1.0)
        shares = self._series(np.tile(self.initial, (len(jumps), 1)), fraction)
        power = 0
        while whole.any():
            whole, digit = np.divmod(whole, 2.0)
            shares[digit > 0] = shares[digit > 0] @ self._square(power)
            power += 1
        return np.stack([shares[:, -1], shares[:, :-1].sum(axis=1)])

    def _series(self, shares: Floats, jumps: Floats) -> Floats:
        term = shares * np.exp(-jumps)[:, None]
        total = term.copy()
        for count in range(1, _SERIES_TERMS):
            term = term @ self.one_jump * (jumps / count)[:, None]
            total += term
        return total

    def _square(self, power: int) -> Floats:
        while len(self.squares) <= power and self.squares[-1][:, :-1].any():
            square = self.squares[-1] @ self.squares[-1]
            # Left alone, an error in a row's sum would double with every square.
            self.squares.append(square / square.sum(axis=1, keepdims=True))
        return self.squares[min(power, len(self.squares) - 1)]


class _Steps:
    """For many pairs: follow the jumps one by one, never forming their matrix."""

    def __init__(self, service_time: ServiceTime) -> None:
        self.service_time, self.shares = service_time, service_time.initial
        self.served, self.waiting = [0.0], [float(service_time.initial.sum())]

    def tails(self, jumps: Floats) -> tuple[Floats, Floats]:
        # Forty standard deviations hold every Poisson weight that a float can.
        firsts, lasts = jumps - 40 * np.sqrt(jumps), jumps + 10 * np.sqrt(jumps) + 50
        self._extend(lasts.max(initial=0.0))
        history = np.array([self.served, self.waiting])
        tails = np.tile([[self.served[-1]], [0.0]], len(jumps))
        for index in np.flatnonzero(firsts < len(self.served)):
            counts = np.arange(int(max(firsts[index], 0)), int(lasts[index]))
            weights = np.exp(xlogy(counts, jumps[index]) - jumps[index] - gammaln(counts + 1))
            known = history[:, np.minimum(counts, len(self.served) - 1)]
            tails[:, index] = known @ weights / weights.sum()
        return tails[0], tails[1]

    def _extend(self, count: float) -> None:
        while len(self.served) < count and self.waiting[-1]:
            if len(self.served) > _MOST_JUMPS:
                raise TooLargeError(
                    f"This delay needs more than {_MOST_JUMPS:,} steps over {self.shares.size:,} "
                    "pairs of states. Ask about shorter delays, use fewer states, or make net "
                    "rates that are nearly zero exactly zero."
                )
            self.shares, absorbed = self.service_time.jump(self.shares)
            waiting = float(self.shares.sum())
            self.served.append(self.served[-1] + float(absorbed))
            self.waiting.append(waiting if waiting > UNDERFLOW else 0.0)
