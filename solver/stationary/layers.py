"""Regimes, stacked by the kinds of their states and doubled together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.model import Regime
from fluidq.solver.regime.censoring import CensoredRegime, censor, kinds_of
from fluidq.solver.regime.doubling import Doubling, depths_for, finite_doubling, infinite_doubling
from fluidq.solver.regime.integrals import Integrals, integrate
from fluidq.solver.regime.riccati_shortcut import riccati_doubling
from fluidq.solver.regime.slab import TIME, Slab

# A stack shares its deepest doubling, and is cut to stay in the processor's cache.
_DEPTH_BAND, _NARROW_BAND, _MANY = 12, 4, 64
_STACK_ENTRIES = 2**15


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


def build_layers(regimes: Sequence[Regime]) -> list[Layer]:
    """Unbounded regimes must come last."""
    layers = []
    for members in _alike(regimes):
        censored, widths = _stack(regimes, members)
        if math.isinf(regimes[members[0]].upper):
            doubling = riccati_doubling(censored) or infinite_doubling(censored)
            layers.append(Layer(members, doubling, bounded=False))
        elif len(parts := _by_depth(members, censored, widths)) == 1:
            layers.append(Layer(members, finite_doubling(censored, widths), bounded=True))
        else:
            layers += [Layer(part, finite_doubling(*_stack(regimes, part)), True) for part in parts]
    return layers


def _alike(regimes: Sequence[Regime]) -> Iterator[Indices]:
    groups = defaultdict(list)
    if regimes:
        kinds = kinds_of(
            np.array([r.rates for r in regimes]), np.array([r.variances for r in regimes])
        )
        for index, regime in enumerate(regimes):
            groups[kinds[index].tobytes(), regime.upper == math.inf].append(index)
    for members in groups.values():
        step = max(_STACK_ENTRIES // regimes[0].generator.size, 1)
        for start in range(0, len(members), step):
            yield np.array(members[start : start + step])


def _by_depth(members: Indices, censored: CensoredRegime, widths: Floats) -> list[Indices]:
    if len(members) == 1:
        return [members]
    depths = depths_for(censored, widths)
    if not (depths := depths - depths.min()).max() >= _NARROW_BAND:
        return [members]
    bands = depths // (_NARROW_BAND if len(members) > _MANY else _DEPTH_BAND)
    return [members[bands == band] for band in np.unique(bands)]


def _stack(regimes: Sequence[Regime], members: Indices) -> tuple[CensoredRegime, Floats]:
    chosen = [regimes[index] for index in members]
    censored = censor(
        np.array([regime.generator for regime in chosen]),
        np.array([regime.rates for regime in chosen]),
        np.array([regime.variances for regime in chosen]),
    )
    return censored, np.array([regime.upper - regime.lower for regime in chosen])
