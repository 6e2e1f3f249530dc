"""The masses and entering densities at all borders, up to a common factor for each model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.stationary_vector import balance, balance_among, imbalance, outflows
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.stationary.borders import Roles, border_chain
from fluidq.solver.stationary.layers import Layer
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.stationary.nearly_decomposable import balance_in_extended_range


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`values` are by border, model and state. Both errors are relative, and by model.

    `crossing_error` comes from the rare crossings of a nearly decomposable chain.
    """

    values: Floats
    residual: Floats
    crossing_error: Floats


def solve_borders(stack: ModelStack, roles: Roles, layers: list[Layer]) -> Unknowns:
    """A nearly decomposable chain has an infinite error, unless it is in a stack of one."""
    chain, event_rates = _chain_and_event_rates(stack, roles, layers)
    if roles.live is None:
        values, found = balance(chain, event_rates)
    else:
        values, found = balance_among(chain, event_rates, roles.live.reshape(event_rates.shape))
    crossing_error = np.where(found, 0.0, np.inf)
    if stack.count == 1 and not found[0]:
        values[:, 0], crossing_error[0] = balance_in_extended_range(
            stack.models[0], roles, layers, chain.select(0)
        )
    return Unknowns(values, imbalance(chain, values), crossing_error)


def _chain_and_event_rates(
    stack: ModelStack, roles: Roles, layers: Sequence[Layer]
) -> tuple[BlockChain, Floats]:
    """The chains, and each pair's rate of events. A Brownian state's self-loops count too."""
    generators = np.array([border.generator for border in stack.borders])
    rows = border_chain(generators, roles, ((each.regimes, each.slab) for each in layers))
    shape = (-1, stack.count, stack.size, stack.size)
    chain = BlockChain(rows.local.reshape(shape), rows.up.reshape(shape), rows.down.reshape(shape))
    event_rates = outflows(chain)
    if stack.variances.any():
        self_loops = np.zeros((len(generators) + stack.count, stack.size))
        for layer in layers:
            censored, regimes = layer.slab.censored, layer.regimes[:, None]
            returns = censored.diffusion / layer.slab.width[:, None]
            self_loops[regimes, censored.moving] += returns
            self_loops[regimes + stack.count, censored.moving] += returns
        event_rates += (self_loops[: len(generators)] * ~roles.resting).reshape(event_rates.shape)
    if not np.isfinite(event_rates).all():
        raise out_of_range()
    return chain, event_rates
