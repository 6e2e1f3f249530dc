"""The solve of a stack of models, and the figures that are found for all of them at once."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.errors import FluidError
from fluidq.solver.regime.doubling import MOST_STEPS
from fluidq.solver.results import Measures, Term
from fluidq.solver.stationary import checks, measures
from fluidq.solver.stationary.borders import stacked_roles
from fluidq.solver.stationary.coefficients import coefficients
from fluidq.solver.stationary.decay import decay_rates, tail_states
from fluidq.solver.stationary.density import normalise
from fluidq.solver.stationary.layers import build_layers
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.stationary.nearly_decomposable import recurrent_pairs
from fluidq.solver.stationary.stability import Drifts
from fluidq.solver.stationary.unknowns import solve_borders

# Every doubling is kept, so this bounds the memory of many models.
_MOST_SHARED_STEPS = 64


@dataclass(frozen=True, eq=False)
class Terms:
    """A model's forward and backward term in each regime, and the worst of how they hold."""

    pairs: list[tuple[Term | None, Term | None]]
    doublings: int
    residual: float
    misfit: float


class SolvedStack:
    """Each model must be stable, and able to move. The caller judges `errors`.

    Lists and arrays are by model. The caller turns numpy's floating-point warnings off.
    """

    def __init__(self, stack: ModelStack, drifts: Drifts) -> None:
        self.stack, self.drifts = stack, drifts
        most_steps = MOST_STEPS if stack.count == 1 else _MOST_SHARED_STEPS
        roles, layers = stacked_roles(stack), build_layers(stack.regimes, most_steps)
        self.unknowns = solve_borders(stack, roles, layers)
        self.density = normalise(stack, roles, layers, self.unknowns.values)
        self.errors = checks.errors(self.density, self.unknowns.residual)
        self._moments: dict[int, Floats] = {}

    @cached_property
    def moments(self) -> Floats:
        """The first two."""
        return measures.moments(self.density, 2)

    def higher_moments(self, count: int) -> Floats:
        if count not in self._moments:
            self._moments[count] = measures.moments(self.density, count)
        return self._moments[count].copy()

    @cached_property
    def measures(self) -> list[Measures | None]:
        decay = None if self.stack.bounded else self._decay_rates()
        return measures.measures(self.density, self.moments[:, 0], decay)

    @cached_property
    def mass_totals(self) -> list[list[float]]:
        totals: list[list[float]] = np.minimum(self.density.masses.sum(axis=2), 1.0).T.tolist()
        return totals

    @cached_property
    def doublings(self) -> list[int]:
        layers = self.density.layers
        depths = [np.full(len(layer.regimes), len(layer.doubling.middles)) for layer in layers]
        return [int(depth) for depth in self.density.by_regime(depths).max(axis=0).tolist()]

    @cached_property
    def terms(self) -> list[Terms]:
        density, count = self.density, self.stack.count
        found = list(map(coefficients, density.layers, density.entries))
        figures = density.by_regime([each.figures for each in found]).max(axis=0).tolist()
        pairs = {
            regime: pair
            for layer, each in zip(density.layers, found, strict=True)
            for regime, pair in zip(layer.regimes.tolist(), each.pairs, strict=True)
        }
        return [
            Terms([pairs[k] for k in range(model, len(pairs), count)], int(doublings), *errors)
            for model, (doublings, *errors) in enumerate(figures)
        ]

    @cached_property
    def terms_if_sound(self) -> list[Terms] | None:
        """None if one model of the stack raised an error, which stops the work on all."""
        with suppress(FluidError, np.linalg.LinAlgError):
            return self.terms
        return None

    @cached_property
    def reaches_all(self) -> Mask:
        """Whether each regime and each state has some probability."""
        density = self.density
        by_state = density.masses.sum(axis=0) + density.integrals.by_state.sum(axis=0)
        reaches: Mask = density.totals.all(axis=0) & by_state.all(axis=1)
        return reaches

    @cached_property
    def has_whole_tail(self) -> Mask:
        """Whether each up state is known to occur in an infinite buffer's tail."""
        whole = np.ones(self.stack.count, bool)
        for index, states in self._tail_states.items():
            whole[self.density.layers[index].regimes % self.stack.count] = states.all(axis=1)
        return whole

    @cached_property
    def recurrent(self) -> Mask:
        """For a stack of one: the (border, state) pairs that are visited again and again."""
        (model,) = self.stack.models
        return recurrent_pairs(model, self.density.roles, self.density.layers)

    @cached_property
    def _tail_states(self) -> dict[int, Mask]:
        """By layer."""
        return {
            index: tail_states(
                layer.doubling, self.density.entries[index][:, : layer.censored.ups] > 0
            )
            for index, layer in enumerate(self.density.layers)
            if not layer.bounded
        }

    def _decay_rates(self) -> list[float | None]:
        count, found = self.stack.count, dict[int, float | None]()
        for index, states in self._tail_states.items():
            layer = self.density.layers[index]
            if count == 1 and not states.all():
                # A state may be missing only because its density underflowed: use the graph.
                entering = self.recurrent[-1:] & (self.density.roles.above[-1:] > 0)
                states = tail_states(layer.doubling, entering[:, layer.censored.up_states])
            models = (layer.regimes % count).tolist()
            found.update(zip(models, decay_rates(layer.doubling, states), strict=True))
        return [found[model] for model in range(count)]
