"""The paths whose times have no randomness: they keep one speed in each regime, and never rest.

Each is an atom in the law of the level, and in that of a passage time. Only a switch can turn one.
Any other path is smeared by the random time of a jump.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.model import Regime
from fluidq.solver.passage.domain import Domain

SAME = 32 * EPS
"""Speeds or times this near each other differ only by rounding."""
MOST_ATOMS = 256
"""In one regime at a time. Any others stay in the series, whose error estimate then shows them."""

MOST_REPEATS = 8192
"""Switches can send an atom round for ever. All together are followed for so many crossings."""

_LEAST_WEIGHT = 1e-17  # Of an atom that is still followed once it has turned.


@dataclass(frozen=True, eq=False)
class Arrival:
    """An atom's share of each state as it reaches a border, `before` and `after` the switch."""

    border: int
    time: float
    before: Floats
    after: Floats


@dataclass(frozen=True, eq=False)
class Crossing:
    """An atom that enters `regime` at `time`, with a `share` in each state of that `speed`."""

    regime: int
    time: float
    speed: float
    share: Floats
    arrival: Arrival | None
    """None beyond the horizon, and in an unbounded regime."""


class AtomPaths(NamedTuple):
    """The first crossings of all atoms, then their second ones, and so on.

    Those that were `given_up` go on from there, and lose weight at the rate `decay` or faster.
    """

    crossings: list[Crossing]
    given_up: list[Arrival]
    decay: float


def follow_atoms(
    domain: Domain,
    horizon: float = math.inf,
    *,
    signs: tuple[int, ...] = (1, -1),
    may_leave: Mask | None = None,
    credits: Floats | None = None,
    most_repeats: int = MOST_REPEATS,
) -> AtomPaths:
    """The atoms move in the directions of `signs`, from the pairs that they `may_leave`.

    A regime's entry of `credits` is taken off the time of going up, and added to going down.
    """
    regimes, roles, decays = domain.regimes, domain.roles, []

    @cache
    def survival(index: int, speed: float) -> tuple[Mask, Floats]:
        regime = regimes[index]
        alike, duration = moving_at(regime, speed), (regime.upper - regime.lower) / abs(speed)
        decays.append(-regime.generator[np.ix_(alike, alike)].sum(axis=1).max())
        return alike, keeps_speed(regime, alike, np.array([duration]))[0]

    def arrive(index: int, time: float, speed: float, share: Floats) -> Arrival | None:
        duration = (regimes[index].upper - regimes[index].lower) / abs(speed)
        if math.isinf(duration) or time + duration > horizon:
            return None
        alike, chances = survival(index, speed)
        before, border = np.zeros_like(share), index + (speed > 0)
        before[alike] = (share[alike] @ chances).clip(min=0.0)
        switch = (roles.on_rise if speed > 0 else roles.on_fall).get(border)
        if credits is not None:
            duration -= credits[index] if speed > 0 else -credits[index]
        return Arrival(border, time + duration, before, switch.apply(before) if switch else before)

    found: list[Crossing] = []
    waiting, legs, repeats = [Arrival(domain.start, 0.0, domain.law, domain.law)], 0, 0
    while waiting and repeats <= most_repeats:
        entering, first, legs = _departures(domain, waiting, signs, may_leave), len(found), legs + 1
        for (index, _), atoms in entering.items():
            heaviest = sorted(atoms, key=lambda atom: -atom[2].sum())[:MOST_ATOMS]
            found += [Crossing(index, *atom, arrive(index, *atom)) for atom in heaviest]
        waiting = [each.arrival for each in found[first:] if each.arrival]
        if legs >= len(regimes):
            waiting = [each for each in waiting if each.after.sum() > _LEAST_WEIGHT]
            repeats += len(waiting) * domain.has_switches
    return AtomPaths(found, waiting, max(min(decays, default=0.0), 0.0))


def merged(arrivals: list[Arrival]) -> list[Arrival]:
    """One for all whose times differ by rounding alone, as after the same legs in any order."""
    found: list[Arrival] = []
    for each in sorted(arrivals, key=lambda each: (each.border, each.time)):
        if (
            found
            and (last := found[-1]).border == each.border
            and each.time <= last.time * (1 + SAME)
        ):
            sums = last.before + each.before, last.after + each.after
            found[-1] = Arrival(last.border, last.time, *sums)
        else:
            found.append(each)
    return found


def moving_at(regime: Regime, speed: float) -> Mask:
    return np.asarray((regime.variances == 0) & (abs(regime.rates - speed) <= SAME * abs(speed)))


def keeps_speed(regime: Regime, alike: Mask, durations: Floats) -> Floats:
    """By duration: the transition probabilities among these states, with none of them left."""
    exponents = regime.generator[np.ix_(alike, alike)] * durations[:, None, None]
    return np.asarray(np.exp(exponents) if exponents.shape[-1] == 1 else expm(exponents))


def _departures(
    domain: Domain, arrivals: list[Arrival], signs: tuple[int, ...], may_leave: Mask | None
) -> dict[tuple[int, int], list[tuple[float, float, Floats]]]:
    """By regime and direction: the time, the speed and the share of each atom that enters."""
    entering = defaultdict(list)
    for arrival in merged(arrivals):
        border = arrival.border
        for sign in signs:
            if not 0 <= (index := border - (sign < 0)) < len(domain.regimes):
                continue
            regime, side = (
                domain.regimes[index],
                domain.roles.above if sign > 0 else domain.roles.below,
            )
            leaves = (side[border] > 0) & (regime.variances == 0)
            share = arrival.after * (leaves if may_leave is None else leaves & may_leave[border])
            while share.any():
                alike = moving_at(regime, speed := float(regime.rates[share.argmax()]))
                entering[index, sign].append((arrival.time, speed, share * alike))
                share = share * ~alike
    return entering
