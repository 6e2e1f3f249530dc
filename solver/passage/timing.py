"""The distribution of the time to one target: a shortest time, atoms, and a continuous rest."""

import math
from collections import defaultdict

import numpy as np
from scipy.linalg import expm

from solver.arrays import EPS, Floats, Mask
from solver.passage.course import LOWER
from solver.passage.inversion import Atoms, Estimate, invert
from solver.passage.journey import Journey
from solver.passage.legs import Leg

_SAME = 32 * EPS  # Speeds or times this near each other differ only by rounding.
_MOST_ATOMS = 256
_BATCH_ENTRIES = 2**21
# Terms are added for about a second, at a cost for each leg of its size cubed plus an overhead.
_WORK, _LEG_OVERHEAD = 6e7, 1500


class Timing:
    """The shortest time t₀ is taken out by a change of clock.

    Where v is a leg's top speed toward the target, a state that heads there at speed r adds to
    the time beyond t₀ at the pace 1 − r/v. Discounting by that pace gives the transform of the
    excess itself, whereas dividing by e^(−s·t₀) would underflow.
    """

    def __init__(self, journey: Journey, side: int) -> None:
        self._journey, self._side = journey, side
        self._sign, start = -1 if side == LOWER else 1, journey.course.start[0]
        ahead = [leg for leg in journey.legs if (leg.border < start) == (side == LOWER)]
        self._top_speeds = {leg: self._top_speed(leg) for leg in ahead[:: self._sign]}
        self.shortest = math.fsum(leg.width / speed for leg, speed in self._top_speeds.items())
        self.atoms = self._atoms()

    def cdf(self, times: Floats) -> Estimate:
        journey = self._journey
        rounding = _SAME * abs(times) * (self.shortest > 0 or self.atoms.times.size > 0)
        excess = times - self.shortest
        values, errors = self.atoms.cdf(excess + rounding), np.zeros(len(times))
        if journey.outlook.live_at[journey.course.start] and (late := excess > rounding).any():
            cost = sum(len(leg.states) ** 3 + _LEG_OVERHEAD for leg in journey.legs)
            rest = invert(self._transform, self.atoms, excess[late], int(_WORK / max(cost, 1)))
            values[late] += rest.values
            errors[late] = rest.errors
        return Estimate(values, errors)

    def _transform(self, s: Floats) -> Floats:
        journey = self._journey
        paces = [
            np.ones(len(leg.states))
            if math.isinf(speed := self._top_speeds.get(leg, math.inf))
            else (speed - self._sign * leg.rates) / speed
            for leg in journey.legs
        ]
        borders, size = journey.outlook.live_at.shape
        batches = min(1 + len(s) * max(borders, 32) * size**2 // _BATCH_ENTRIES, len(s))
        parts = [journey.transform(self._side, paces, part) for part in np.array_split(s, batches)]
        return np.concatenate(parts)

    def _top_speed(self, leg: Leg) -> float:
        return math.inf if leg.variances.any() else float((self._sign * leg.rates).max())

    def _atoms(self) -> Atoms:
        """Any rest, turn or change of speed inside a leg smears a time; no other path does."""
        course = self._journey.course
        shares = {0.0: np.eye(1, course.targets.shape[-1], course.start[1])[0]}
        for leg in self._top_speeds:
            if self._side == LOWER:
                shares = self._cross(leg, shares, course.roles.below[leg.border + 1] > 0)
            else:
                shares = self._cross(leg, shares, course.roles.above[leg.border] > 0)
        if not self._top_speeds and self._journey.outlook.live_at[course.start]:
            shares = {}
        times = sorted(shares)
        return Atoms(np.array(times), np.array([shares[time].sum() for time in times]))

    def _cross(self, leg: Leg, shares: dict[float, Floats], entering: Mask) -> dict[float, Floats]:
        """Carry the states' shares of each excess time over a leg, at one speed throughout."""
        speeds = np.where(leg.variances > 0, 0.0, self._sign * leg.rates)
        arriving = (entering & (sum(shares.values(), np.zeros(len(entering))) > 0))[leg.states]
        crossed: dict[float, Floats] = defaultdict(lambda: np.zeros(len(entering)))
        while (speed := speeds.max(initial=0.0, where=arriving)) > 0:
            alike = abs(speeds - speed) <= _SAME * speed
            arriving &= ~alike
            states, duration = leg.states[alike], leg.width / speed
            keeps_speed = expm(leg.generator[np.ix_(alike, alike)] * duration).clip(min=0.0)
            for time, share in shares.items():
                later = time + (duration - leg.width / self._top_speeds[leg])
                crossed[later][states] += (share * entering)[states] @ keeps_speed
        # Those left out stay in the series, whose error estimate then shows them.
        heaviest = sorted(crossed, key=lambda time: -crossed[time].sum())[:_MOST_ATOMS]
        return {time: crossed[time] for time in heaviest if crossed[time].sum() > 0}
