"""A model's regimes, stacked by the kinds of their states and built into ladders."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.arrays import Floats, Indices
from solver.kernels.integrals import Integrals, integrate
from solver.kernels.ladder import Ladder, depths_for, finite_ladder, infinite_ladder
from solver.kernels.motion import Motion, censor, kinds_of
from solver.kernels.riccati import riccati_ladder
from solver.kernels.slab import Slab
from solver.model import Regime

# A stack shares its deepest ladder, and is cut to stay in the processor's cache.
_DEPTH_BAND = 12
_STACK_ENTRIES = 2**15


class Stretch(Protocol):
    """What the border chain and the measures need of some regimes: `regimes[i]` is item i."""

    @property
    def regimes(self) -> Indices: ...
    @property
    def slab(self) -> Slab: ...
    @property
    def condition(self) -> float: ...
    def integrate(self, entries: Floats, order: int) -> Integrals: ...


@dataclass(frozen=True, eq=False)
class Layer:
    """A `Stretch` with a ladder, from which the density can be read at any level."""

    regimes: Indices
    ladder: Ladder
    bounded: bool

    @property
    def motion(self) -> Motion:
        return self.ladder.slab.motion

    @property
    def slab(self) -> Slab:
        return self.ladder.slab

    @property
    def condition(self) -> float:
        return self.ladder.condition

    def integrate(self, entries: Floats, order: int) -> Integrals:
        return integrate(self.ladder, entries, order)


def build_layers(regimes: Sequence[Regime]) -> list[Layer]:
    bounded = [regime for regime in regimes if math.isfinite(regime.upper)]
    layers = []
    for members in _alike(bounded):
        motion, widths = _stack(regimes, members)
        bands = depths_for(motion, widths) // _DEPTH_BAND if len(members) > 2 else np.zeros(1)
        if bands.min() == bands.max():
            layers.append(Layer(members, finite_ladder(motion, widths), bounded=True))
            continue
        for band in np.unique(bands):
            part = members[bands == band]
            layers.append(Layer(part, finite_ladder(*_stack(regimes, part)), bounded=True))
    if len(bounded) < len(regimes):
        last = np.array([len(bounded)])
        motion, _ = _stack(regimes, last)
        ladder = riccati_ladder(motion) or infinite_ladder(motion)
        layers.append(Layer(last, ladder, bounded=False))
    return layers


def _alike(regimes: Sequence[Regime]) -> Iterator[Indices]:
    groups = defaultdict(list)
    for index, regime in enumerate(regimes):
        groups[kinds_of(regime.rates, regime.variances).tobytes()].append(index)
    for members in groups.values():
        step = max(_STACK_ENTRIES // regimes[0].generator.size, 1)
        for start in range(0, len(members), step):
            yield np.array(members[start : start + step])


def _stack(regimes: Sequence[Regime], members: Indices) -> tuple[Motion, Floats]:
    chosen = [regimes[index] for index in members]
    motion = censor(
        np.array([regime.generator for regime in chosen]),
        np.array([regime.rates for regime in chosen]),
        np.array([regime.variances for regime in chosen]),
    )
    return motion, np.array([regime.upper - regime.lower for regime in chosen])
