"""The distribution of the time to one target: a shortest time, atoms, and a continuous rest."""

import math
from dataclasses import replace

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.laplace_inversion import Atoms, Estimate, invert
from fluidq.solver.passage.absorbing_chain import AbsorbingChain
from fluidq.solver.passage.crossings import MOST_ATOMS, SAME, Arrival, follow_atoms, merged
from fluidq.solver.passage.domain import LOWER
from fluidq.solver.passage.hitting_transform import HittingTransform
from fluidq.solver.passage.oscillation import wave_bound
from fluidq.solver.regime.restriction import RestrictedRegime

# Terms are added for about a second, at a cost for each regime of its size cubed plus an overhead.
_WORK, _REGIME_OVERHEAD = 6e7, 1500


class TimeDistribution:
    """The shortest time t₀ is taken out by a change of clock.

    Where v is a regime's top speed toward the target, a state that heads there at speed r adds to
    the time beyond t₀ at the rate 1 − r/v. Discounting by that rate gives the transform of the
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
        self.atoms, self._left_out = self._atoms()

    def cdf(self, times: Floats) -> Estimate:
        absorbing = self._absorbing
        rounding = SAME * abs(times) * (self.shortest > 0 or self.atoms.times.size > 0)
        excess = times - self.shortest
        values, errors = self.atoms.cdf(excess + rounding), np.zeros(len(times))
        if absorbing.reach.live_at.any() and (late := excess > rounding).any():
            cost = sum(len(regime.states) ** 3 + _REGIME_OVERHEAD for regime in absorbing.regimes)
            budget = int(_WORK / max(cost, 1))
            waves = replace(wave_bound(absorbing.domain), elapsed=self.shortest)
            transform = HittingTransform(absorbing, self._side, self._clock_rates())
            rest = invert(transform, self.atoms, excess[late], budget, waves)
            values[late] += rest.values
            errors[late] = rest.errors + self._left_out.cdf(excess[late])
        return Estimate(values, errors)

    def _clock_rates(self) -> list[Floats]:
        return [
            np.ones(len(regime.states))
            if math.isinf(speed := self._top_speeds.get(regime, math.inf))
            else (speed - self._sign * regime.rates) / speed
            for regime in self._absorbing.regimes
        ]

    def _top_speed(self, regime: RestrictedRegime) -> float:
        return math.inf if regime.variances.any() else float((self._sign * regime.rates).max())

    def _atoms(self) -> tuple[Atoms, Atoms]:
        """By the time beyond the shortest; and one that stands for those left out, if any are.

        Switches can make a long staircase of them, which a series smooths over by up to one step.
        """
        domain, credits = self._absorbing.domain, np.zeros(len(self._absorbing.domain.regimes))
        for regime, speed in self._top_speeds.items():
            credits[regime.border] = self._sign * regime.width / speed
        signs = (1, -1) if domain.has_switches else (self._sign,)
        paths = follow_atoms(
            domain, signs=signs, may_leave=self._absorbing.live_at, credits=credits
        )
        arrivals = [Arrival(domain.start, 0.0, domain.law, domain.law)]
        arrivals += [leg.arrival for leg in paths.crossings if leg.arrival]
        targets = domain.targets[self._side]
        hits = merged([each for each in arrivals if (each.after * targets[each.border]).any()])
        times = np.array([each.time for each in hits])
        weights = np.array([(each.after * targets[each.border]).sum() for each in hits])
        order = (-weights).argsort(kind="stable")
        kept, rest = np.sort(order[:MOST_ATOMS]), order[MOST_ATOMS:]
        steps = [*zip(times[rest], weights[rest], strict=True)]
        steps = steps or [(each.time, each.after.sum()) for each in paths.given_up]
        left_out = np.array(steps).reshape(-1, 2)
        first, heaviest = left_out[:, :1].min(0, initial=np.inf), left_out[:, 1:].max(0, initial=0)
        return Atoms(times[kept], weights[kept]), Atoms(first, heaviest)
