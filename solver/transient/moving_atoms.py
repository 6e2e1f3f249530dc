"""What the moving atoms (see `passage.crossings`) put into the figures, and inversion cannot take.

An atom makes P(X > x) jump as it passes x, and the states' probabilities as it is switched. Where
it turns, the mean has a kink. These are taken out of the transform, and added back exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import exprel

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.laplace_inversion import Complexes, Jumps
from fluidq.solver.passage.crossings import (
    MOST_REPEATS,
    SAME,
    AtomPaths,
    Crossing,
    follow_atoms,
    keeps_speed,
    moving_at,
)
from fluidq.solver.transient.transforms import EMPTY, FULL, MEAN, Transforms

_CHUNK_ENTRIES = 2**20
_MOST_REPEATED_JUMPS = 20_000  # Each costs an exponential for every abscissa.

_Steps = tuple[Indices, Floats, Floats]
"""Columns, times and sizes."""


@dataclass(frozen=True, eq=False)
class AtomFigures(Jumps):
    """The jumps, and the mean's ramps: rows of a time τ, a slope m, a decay q and a duration d.

    A ramp adds m·(1 − e^(−qu))/q, where u is the time since τ, up to d. Its transform is
    m·e^(−sτ)·(1 − e^(−(s + q)d))/(s + q).
    """

    tails: slice
    ramps: Floats
    paths: AtomPaths

    def transform(self, s: Complexes, columns: Indices) -> Complexes:
        found = super().transform(s, columns)
        if len(self.ramps) and MEAN in columns:
            times, slopes, decays, durations = self.ramps.T
            sums = [
                (np.exp(-z * times) * np.expm1(-(z + decays) * durations) / (z + decays)) @ slopes
                for z in np.array_split(s[:, None], 1 + len(s) * len(times) // _CHUNK_ENTRIES)
            ]
            found[:, columns.searchsorted(MEAN)] -= np.concatenate(sums)
        return found

    def given_up(self, times: Floats) -> Floats:
        """By time: at most this weight is in atoms that were not followed so far."""
        since = times[:, None] - [each.time for each in self.paths.given_up]
        weights = [each.after.sum() for each in self.paths.given_up]
        return np.asarray(np.where(since > 0, np.exp(-self.paths.decay * since), 0.0) @ weights)

    def at(self, times: Floats, count: int) -> Floats:
        """By time and by each of `count` columns.

        An atom exactly on a level is not above it, but one exactly on a border has arrived.
        """
        found = np.zeros((len(times), count))
        passes_upward = (self.sizes > 0) & np.isin(self.columns, range(count)[self.tails])
        starts, slopes, decays, durations = self.ramps.T
        for row, time in zip(found, times, strict=True):
            lead = np.where(abs(time - self.times) <= SAME * time, 0.0, time - self.times)
            is_past = np.where(passes_upward, lead > 0, lead >= 0)
            row += np.bincount(self.columns, self.sizes * (is_past * 1.0 - self.until), count)
            since = np.clip(time - starts, 0.0, durations)
            row[MEAN] += slopes @ (since * exprel(-decays * since))
        return found


def atom_figures(transforms: Transforms, horizon: float) -> AtomFigures:
    """Up to the time `horizon`."""
    domain, tails, levels = transforms.domain, transforms.tails, transforms.levels

    @cache
    def passing(index: int, speed: float) -> tuple[Indices, Floats, Mask, Floats]:
        """A regime's levels, the time to each, and each state's chance of keeping the speed."""
        regime = domain.regimes[index]
        durations = (levels - (regime.lower if speed > 0 else regime.upper)) / speed
        inside = (levels >= regime.lower) & (levels < regime.upper)
        near, alike = np.flatnonzero(inside & (durations <= horizon)), moving_at(regime, speed)
        parts = np.array_split(durations[near], 1 + len(near) * alike.sum() ** 2 // _CHUNK_ENTRIES)
        chances = [keeps_speed(regime, alike, part).sum(axis=-1).clip(min=0.0) for part in parts]
        return near + tails.start, durations[near], alike, np.concatenate(chances)

    steps: list[_Steps] = [(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))]
    repeats = min(MOST_REPEATS, _MOST_REPEATED_JUMPS // max(len(levels), 1))
    paths = follow_atoms(domain, horizon, most_repeats=repeats)
    for crossing in paths.crossings:
        columns, durations, alike, chances = passing(crossing.regime, crossing.speed)
        sizes = np.sign(crossing.speed) * (chances @ crossing.share[alike])
        steps += [(columns, crossing.time + durations, sizes), *_at_border(transforms, crossing)]
    columns, times, sizes = map(np.concatenate, zip(*steps, strict=True))
    columns, times, sizes = (
        part[(sizes != 0) & (times <= horizon)] for part in (columns, times, sizes)
    )
    # A tail that starts at 1 fades, and keeps its digits if its falls count until their time.
    below_start = tails.start + np.flatnonzero(levels < domain.levels[domain.start])
    until = (sizes < 0) & np.isin(columns, below_start)
    turning = paths.crossings if domain.has_switches else []
    ramps = [_ramp(each, domain.regimes[each.regime].generator, horizon) for each in turning]
    return AtomFigures(columns, times, sizes, until, tails, np.reshape(ramps, (-1, 4)), paths)


def _at_border(transforms: Transforms, crossing: Crossing) -> Iterator[_Steps]:
    if not (arrival := crossing.arrival):
        return
    domain, border = transforms.domain, arrival.border
    if arrival.after is not arrival.before:
        states = np.flatnonzero(change := arrival.after - arrival.before)
        yield transforms.states.start + states, np.full(len(states), arrival.time), change[states]
    if crossing.speed > 0 and border == len(domain.regimes):
        column, turns = FULL, domain.roles.below[border] > 0
    elif crossing.speed < 0 and domain.regimes[border].lower == transforms.floor:
        column, turns = EMPTY, domain.roles.above[border] > 0
    else:
        return
    yield np.array([column]), np.array([arrival.time]), np.array([arrival.after @ ~turns])


def _ramp(crossing: Crossing, generator: Floats, horizon: float) -> list[float]:
    """The way that an atom goes in one crossing, times its weight."""
    weight, arrival = crossing.share.sum(), crossing.arrival
    duration = arrival.time - crossing.time if arrival else horizon
    if arrival and duration and (left := arrival.before.sum()):
        decay = max(np.log(weight / left), 0.0) / duration
    else:
        decay = -(crossing.share @ generator.diagonal()) / weight
    return [crossing.time, weight * crossing.speed, decay, duration]
