"""The normalised distribution: masses on the borders, and the densities that enter each regime."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.regime.integrals import Integrals
from fluidq.solver.stationary.borders import Roles
from fluidq.solver.stationary.layers import Stretch
from fluidq.solver.stationary.model_stack import ModelStack

L = TypeVar("L", bound=Stretch, covariant=True)


@dataclass(frozen=True, eq=False)
class Density(Generic[L]):
    """That of each model in a stack."""

    stack: ModelStack
    roles: Roles
    layers: Sequence[L]
    unknowns: Floats
    masses: Floats
    """By border, model and state."""
    entries: list[Floats]
    """By layer."""
    totals: Floats
    """By regime and model, its probability."""

    @cached_property
    def integrals(self) -> Integrals:
        """By regime and model, up to the second moment."""
        return self.integrate(2)

    def integrate(self, order: int) -> Integrals:
        pairs = zip(self.layers, self.entries, strict=True)
        parts = [vars(layer.integrate(entries, order)).values() for layer, entries in pairs]
        return Integrals(*map(self.by_regime, zip(*parts, strict=True)))

    def by_regime(self, by_layer: Sequence[Floats]) -> Floats:
        """The rows of each layer's items, by regime and model."""
        return _by_regime(self.stack, self.layers, by_layer)

    def place(self, regime: int, model: int) -> tuple[int, int]:
        """A regime's layer, and its item there."""
        return self._places[regime * self.stack.count + model]

    @cached_property
    def _places(self) -> dict[int, tuple[int, int]]:
        return {
            regime: (index, item)
            for index, layer in enumerate(self.layers)
            for item, regime in enumerate(layer.regimes.tolist())
        }


def normalise(stack: ModelStack, roles: Roles, layers: Sequence[L], unknowns: Floats) -> Density[L]:
    """`unknowns` are by border, model and state."""
    masses, rows = (
        unknowns * roles.resting.reshape(unknowns.shape),
        unknowns.reshape(-1, stack.size),
    )
    entries = [roles.entries(layer.regimes, layer.censored, rows) for layer in layers]
    pairs = list(zip(layers, entries, strict=True))
    times = [layer.times(entering) for layer, entering in pairs]
    totals = _by_regime(stack, layers, times)
    whole = masses.sum(axis=(0, 2)) + totals.sum(axis=0)
    column = whole[:, None]
    entries = [entering / column[layer.regimes % stack.count] for layer, entering in pairs]
    return Density(
        stack, roles, layers, unknowns / column, masses / column, entries, totals / whole
    )


def _by_regime(stack: ModelStack, layers: Sequence[Stretch], by_layer: Sequence[Floats]) -> Floats:
    rows = by_layer[0]
    if len(layers) > 1:
        rows = np.empty((len(stack.regimes), *rows.shape[1:]))
        for layer, part in zip(layers, by_layer, strict=True):
            rows[layer.regimes] = part
    return rows.reshape(-1, stack.count, *rows.shape[1:])
