"""Models of one shape, whose numbers go through each step of a solve as one array."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.model import FluidModel


def shape_of(model: FluidModel) -> Hashable:
    """Equal for models that can share a stack."""
    traits = model.regimes[0].inflow is None, model.has_switches, model.has_drop
    return model.size, len(model.regimes), len(model.borders), traits


class ModelStack:
    """`regimes` holds the lowest regime of each model, then the next of each, and so on.

    So does `borders`: regime k lies between borders k and k + `count`. Arrays are by regime or
    border, then by model, then by state. A single model is a stack of one.
    """

    def __init__(self, models: Sequence[FluidModel]) -> None:
        self.models, self.count, self.size = models, len(models), models[0].size
        self.bounded = math.isfinite(models[0].buffer)
        self.has_flows = models[0].regimes[0].inflow is not None
        self.regimes = [r for row in zip(*(m.regimes for m in models), strict=True) for r in row]
        self.borders = [b for row in zip(*(m.borders for m in models), strict=True) for b in row]
        self.rates, self.variances = self._by_regime("rates"), self._by_regime("variances")

    @cached_property
    def inflows(self) -> Floats:
        return self._by_regime("inflow")

    @cached_property
    def outflows(self) -> Floats:
        return self._by_regime("outflow")

    @cached_property
    def dropped(self) -> Floats:
        return self._by_regime("dropped")

    @cached_property
    def ends(self) -> Floats:
        """The lower end of each regime, and then the buffer."""
        levels = [regime.lower for regime in self.regimes] + [model.buffer for model in self.models]
        return np.array(levels, float).reshape(-1, self.count)

    def _by_regime(self, name: str) -> Floats:
        rows = np.array([getattr(regime, name) for regime in self.regimes])
        return rows.reshape(-1, self.count, self.size)
