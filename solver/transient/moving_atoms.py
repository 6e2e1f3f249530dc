"""The atoms that move: paths that keep one speed in each regime, and never rest or turn.

Each makes P(X > x) jump as it passes x. Any other path is smeared by the random time of a jump.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.linalg.laplace_inversion import Jumps
from fluidq.solver.model import Regime
from fluidq.solver.passage.domain import Domain
from fluidq.solver.transient.transforms import EMPTY, FIRST_LEVEL, FULL

SAME = 32 * EPS  # Speeds or times this near each other differ only by rounding.
_MOST_ATOMS = 256
_CHUNK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class _Crossing:
    """An atom that enters `regime` at `time`, with a `share` in each state of that `speed`."""

    regime: Regime
    time: float
    speed: float
    share: Floats

    def passing(self, distances: Floats) -> tuple[Floats, Floats]:
        """When it has gone each distance, and its share of each state by then."""
        alike = _moving_at(self.regime, self.speed)
        durations, shares = distances / abs(self.speed), np.zeros((len(distances), len(alike)))
        generator = self.regime.generator[np.ix_(alike, alike)]
        chunks = 1 + len(durations) * generator.size // _CHUNK_ENTRIES
        for part in np.array_split(np.arange(len(durations)), chunks):
            exponents = generator * durations[part, None, None]
            keeps_speed = np.exp(exponents) if generator.size == 1 else expm(exponents)
            shares[np.ix_(part, alike)] = self.share[alike] @ keeps_speed
        return self.time + durations, shares.clip(min=0.0)


def atom_jumps(domain: Domain, levels: Floats, floor: float, horizon: float) -> Jumps:
    """The jumps of the figures, up to the time `horizon`."""
    found = [(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))]
    for sign in (1, -1):
        for crossing in _crossings(domain, sign, horizon):
            regime, reach = crossing.regime, (horizon - crossing.time) * abs(crossing.speed)
            columns = np.flatnonzero((levels >= regime.lower) & (levels < regime.upper))
            distances = abs(levels[columns] - (regime.lower if sign > 0 else regime.upper))
            columns, signs = columns + FIRST_LEVEL, np.full(len(columns), sign)
            if regime is domain.regimes[-1] if sign > 0 else regime.lower == floor:
                columns, signs = (
                    np.append(columns, FULL if sign > 0 else EMPTY),
                    np.append(signs, 1),
                )
                distances = np.append(distances, regime.upper - regime.lower)
            if (near := distances <= reach).any():
                times, shares = crossing.passing(distances[near])
                found.append((columns[near], times, signs[near] * shares.sum(axis=1)))
    columns, times, sizes = map(np.concatenate, zip(*found, strict=True))
    kept = abs(sizes) > 0
    return Jumps(columns[kept], times[kept], sizes[kept])


def steps_at(jumps: Jumps, times: Floats, count: int) -> Floats:
    """The jumps' steps, by time and by each of `count` columns.

    An atom exactly on a level is not above it, but one exactly on an end has arrived.
    """
    steps, ends = np.zeros((len(times), count)), jumps.columns < FIRST_LEVEL
    for row, time in zip(steps, times, strict=True):
        lead = np.where(abs(time - jumps.times) <= SAME * time, 0.0, time - jumps.times)
        counted = np.where(ends, lead >= 0, lead * np.sign(jumps.sizes) > 0)
        row += np.bincount(jumps.columns, abs(jumps.sizes) * counted, count)
    return steps


def _crossings(domain: Domain, sign: int, horizon: float) -> Iterator[_Crossing]:
    ahead = range(domain.start, len(domain.regimes)) if sign > 0 else range(domain.start)[::-1]
    shares = {0.0: domain.law}
    for index in ahead:
        regime = domain.regimes[index]
        entering = (domain.roles.above[index] if sign > 0 else domain.roles.below[index + 1]) > 0
        entering &= (regime.variances == 0) & (sign * regime.rates > 0)
        crossings = [
            crossing
            for time, share in shares.items()
            for crossing in _by_speed(regime, time, share * entering)
        ]
        # Those left out stay in the series, whose error estimate then shows them.
        crossings = sorted(crossings, key=lambda each: -each.share.sum())[:_MOST_ATOMS]
        yield from crossings
        shares, width = {}, regime.upper - regime.lower
        for crossing in crossings:
            if math.isfinite(width) and crossing.time + width / abs(crossing.speed) <= horizon:
                (time,), (share,) = crossing.passing(np.array([width]))
                shares[time] = shares.get(time, 0.0) + share


def _by_speed(regime: Regime, time: float, share: Floats) -> Iterator[_Crossing]:
    while share.any():
        speed = float(regime.rates[share.argmax()])
        alike = _moving_at(regime, speed)
        yield _Crossing(regime, time, speed, share * alike)
        share = share * ~alike


def _moving_at(regime: Regime, speed: float) -> Mask:
    return np.asarray((regime.variances == 0) & (abs(regime.rates - speed) <= SAME * abs(speed)))
