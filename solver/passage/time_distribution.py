"""The distribution of the time to one target: a shortest time, atoms, and a continuous rest."""

import math
from collections import defaultdict

import numpy as np
from scipy.linalg import expm

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.linalg.laplace_inversion import Atoms, Estimate, invert
from fluidq.solver.passage.absorbing_chain import AbsorbingChain
from fluidq.solver.passage.domain import LOWER
from fluidq.solver.passage.oscillation import fastest_wave
from fluidq.solver.regime.restriction import RestrictedRegime

_SAME = 32 * EPS  # Speeds or times this near each other differ only by rounding.
_MOST_ATOMS = 256
_BATCH_ENTRIES = 2**21
# Terms are added for about a second, at a cost for each regime of its size cubed plus an overhead.
_WORK, _REGIME_OVERHEAD = 6e7, 1500


class TimeDistribution:
    """The shortest time t₀ is taken out by a change of clock.

    Where v is a regime's top speed toward the target, a state that heads there at speed r adds to
    the time beyond t₀ at the pace 1 − r/v. Discounting by that pace gives the transform of the
    excess itself, whereas dividing by e^(−s·t₀) would underflow.
    """

    def __init__(self, absorbing: AbsorbingChain, side: int) -> None:
        self._absorbing, self._side = absorbing, side
        self._sign, start = -1 if side == LOWER else 1, absorbing.domain.start
        ahead = [
            regime for regime in absorbing.regimes if (regime.border < start) == (side == LOWER)
        ]
        self._top_speeds = {regime: self._top_speed(regime) for regime in ahead[:: self._sign]}
        self.shortest = math.fsum(
            regime.width / speed for regime, speed in self._top_speeds.items()
        )
        self.atoms = self._atoms()

    def cdf(self, times: Floats) -> Estimate:
        absorbing = self._absorbing
        rounding = _SAME * abs(times) * (self.shortest > 0 or self.atoms.times.size > 0)
        excess = times - self.shortest
        values, errors = self.atoms.cdf(excess + rounding), np.zeros(len(times))
        if absorbing.reach.live_at.any() and (late := excess > rounding).any():
            cost = sum(len(regime.states) ** 3 + _REGIME_OVERHEAD for regime in absorbing.regimes)
            budget, fastest = int(_WORK / max(cost, 1)), fastest_wave(absorbing.domain)
            rest = invert(self._transform, self.atoms, excess[late], budget, fastest)
            values[late] += rest.values
            errors[late] = rest.errors
        return Estimate(values, errors)

    def _transform(self, s: Floats) -> Floats:
        absorbing = self._absorbing
        paces = [
            np.ones(len(regime.states))
            if math.isinf(speed := self._top_speeds.get(regime, math.inf))
            else (speed - self._sign * regime.rates) / speed
            for regime in absorbing.regimes
        ]
        borders, size = absorbing.reach.live_at.shape
        batches = min(1 + len(s) * max(borders, 32) * size**2 // _BATCH_ENTRIES, len(s))
        parts = [
            absorbing.transform(self._side, paces, part) for part in np.array_split(s, batches)
        ]
        return np.concatenate(parts)

    def _top_speed(self, regime: RestrictedRegime) -> float:
        return math.inf if regime.variances.any() else float((self._sign * regime.rates).max())

    def _atoms(self) -> Atoms:
        """Any rest, turn or change of speed inside a regime smears a time; no other path does."""
        domain = self._absorbing.domain
        shares = {0.0: domain.law}
        for regime in self._top_speeds:
            if self._side == LOWER:
                shares = self._cross(regime, shares, domain.roles.below[regime.border + 1] > 0)
            else:
                shares = self._cross(regime, shares, domain.roles.above[regime.border] > 0)
        if not self._top_speeds:
            at_once = domain.law * domain.targets[self._side, domain.start]
            shares = {0.0: at_once} if at_once.any() else {}
        times = sorted(shares)
        return Atoms(np.array(times), np.array([shares[time].sum() for time in times]))

    def _cross(
        self, regime: RestrictedRegime, shares: dict[float, Floats], entering: Mask
    ) -> dict[float, Floats]:
        """Carry the states' shares of each excess time over a regime, at one speed throughout."""
        speeds = np.where(regime.variances > 0, 0.0, self._sign * regime.rates)
        arriving = (entering & (sum(shares.values(), np.zeros(len(entering))) > 0))[regime.states]
        crossed: dict[float, Floats] = defaultdict(lambda: np.zeros(len(entering)))
        while (speed := speeds.max(initial=0.0, where=arriving)) > 0:
            alike = abs(speeds - speed) <= _SAME * speed
            arriving &= ~alike
            states, duration = regime.states[alike], regime.width / speed
            keeps_speed = expm(regime.generator[np.ix_(alike, alike)] * duration).clip(min=0.0)
            for time, share in shares.items():
                later = time + (duration - regime.width / self._top_speeds[regime])
                crossed[later][states] += (share * entering)[states] @ keeps_speed
        # Those left out stay in the series, whose error estimate then shows them.
        heaviest = sorted(crossed, key=lambda time: -crossed[time].sum())[:_MOST_ATOMS]
        return {time: crossed[time] for time in heaviest if crossed[time].sum() > 0}
