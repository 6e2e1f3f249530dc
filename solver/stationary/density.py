"""The normalised distribution: masses on the borders, and the densities that enter each regime."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.integrals import Integrals
from fluidq.solver.regime.slab import TIME
from fluidq.solver.stationary.borders import Roles
from fluidq.solver.stationary.layers import Stretch

L = TypeVar("L", bound=Stretch, covariant=True)


@dataclass(frozen=True, eq=False)
class Density(Generic[L]):
    model: FluidModel
    roles: Roles
    layers: Sequence[L]
    unknowns: Floats
    masses: Floats
    """By border and state."""
    entries: list[Floats]
    """By layer."""
    totals: Floats
    """The probability of each regime."""

    @cached_property
    def lowers(self) -> Floats:
        return np.array([regime.lower for regime in self.model.regimes])

    @cached_property
    def uppers(self) -> Floats:
        return np.append(self.lowers[1:], self.model.regimes[-1].upper)

    @cached_property
    def integrals(self) -> Integrals:
        """By regime, up to the second moment."""
        return self.integrate(2)

    def integrate(self, order: int) -> Integrals:
        count = len(self.totals)
        by_state = np.empty((count, self.model.size))
        bottom, top = np.empty((2, count, order + 1))
        for layer, entries in zip(self.layers, self.entries, strict=True):
            part = layer.integrate(entries, order)
            by_state[layer.regimes] = part.by_state
            bottom[layer.regimes], top[layer.regimes] = part.about_bottom, part.about_top
        return Integrals(by_state, bottom, top)

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """By regime: its layer, and its item there."""
        return {
            regime: (index, item)
            for index, layer in enumerate(self.layers)
            for item, regime in enumerate(layer.regimes.tolist())
        }


def normalise(model: FluidModel, roles: Roles, layers: Sequence[L], unknowns: Floats) -> Density[L]:
    masses = unknowns * roles.resting
    entries = [roles.entries(layer.regimes, layer.slab.censored, unknowns) for layer in layers]
    totals = np.empty(len(model.regimes))
    for layer, entering in zip(layers, entries, strict=True):
        totals[layer.regimes] = np.vecdot(entering, layer.slab.rewards[..., TIME])
    whole = masses.sum() + totals.sum()
    entries = [entering / whole for entering in entries]
    return Density(model, roles, layers, unknowns / whole, masses / whole, entries, totals / whole)
