"""Regimes, stacked by the kinds of their states and doubled together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.model import Regime
from fluidq.solver.regime.censoring import CensoredRegime, censor_regimes, kinds_of
from fluidq.solver.regime.doubling import (
    MOST_STEPS,
    Doubling,
    depths_for,
    finite_doubling,
    infinite_doubling,
)
from fluidq.solver.regime.integrals import Integrals, integrate
from fluidq.solver.regime.riccati_shortcut import riccati_doubling
from fluidq.solver.regime.slab import TIME, Slab

# All regimes of a stack are doubled as often as the deepest needs, so their depths may differ by
# this much at most. A stack's size is limited so that it stays in the processor's cache.
_MOST_EXCESS = 11
_STACK_ENTRIES = 2**16


class Stretch(Protocol):
    """What the measures and their checks need of some regimes: `regimes[i]` is item i."""

    @property
    def regimes(self) -> Indices: ...
    @property
    def censored(self) -> CensoredRegime: ...
    @property
    def conditions(self) -> Floats: ...
    def times(self, entries: Floats) -> Floats: ...
    def integrate(self, entries: Floats, order: int) -> Integrals: ...


@dataclass(frozen=True, eq=False)
class Layer:
    """A `Stretch` with its doubling, from which the density can be read at any level."""

    regimes: Indices
    doubling: Doubling
    bounded: bool

    @property
    def censored(self) -> CensoredRegime:
        return self.doubling.slab.censored

    @property
    def slab(self) -> Slab:
        return self.doubling.slab

    @property
    def conditions(self) -> Floats:
        return self.doubling.conditions

    def times(self, entries: Floats) -> Floats:
        times: Floats = np.vecdot(entries, self.slab.rewards[..., TIME])
        return times

    def integrate(self, entries: Floats, order: int) -> Integrals:
        return integrate(self.doubling, entries, order)


def build_layers(regimes: Sequence[Regime], most_steps: int = MOST_STEPS) -> list[Layer]:
    """Unbounded regimes must come last."""
    layers = []
    for members in _alike(regimes):
        censored, widths = _stack(regimes, members)
        if math.isinf(regimes[members[0]].upper):
            doubling = riccati_doubling(censored) or infinite_doubling(censored, most_steps)
            layers.append(Layer(members, doubling, bounded=False))
            continue
        for part in (parts := _by_depth(members, censored, widths)):
            stack = _stack(regimes, part) if len(parts) > 1 else (censored, widths)
            layers.append(Layer(part, finite_doubling(*stack, most_steps), bounded=True))
    return layers


def _alike(regimes: Sequence[Regime]) -> Iterator[Indices]:
    groups = defaultdict(list)
    if regimes:
        kinds = kinds_of(
            np.array([r.rates for r in regimes]), np.array([r.variances for r in regimes])
        )
        for index, regime in enumerate(regimes):
            live = None if regime.live is None else regime.live.tobytes()
            groups[kinds[index].tobytes(), live, regime.upper == math.inf].append(index)
    for members in groups.values():
        step = max(_STACK_ENTRIES // regimes[0].generator.size, 1)
        for start in range(0, len(members), step):
            yield np.array(members[start : start + step])


def _by_depth(members: Indices, censored: CensoredRegime, widths: Floats) -> list[Indices]:
    """From the deepest down, a new stack starts where that saves more work than its calls cost."""
    if len(members) == 1:
        return [members]
    depths = depths_for(censored, widths)
    ascending = sorted(depths.tolist())
    tops = [ascending[-1]]
    for count in range(len(ascending) - 1, 0, -1):
        excess = tops[-1] - ascending[count - 1]
        if excess > _MOST_EXCESS or count * excess * censored.size**2 > _STACK_ENTRIES:
            tops.append(ascending[count - 1])
    return [members[(low < depths) & (depths <= top)] for top, low in pairwise([*tops, -1])]


def _stack(regimes: Sequence[Regime], members: Indices) -> tuple[CensoredRegime, Floats]:
    chosen = [regimes[index] for index in members]
    return censor_regimes(chosen), np.array([regime.upper - regime.lower for regime in chosen])
