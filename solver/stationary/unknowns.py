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
from fluidq.solver.stationary.wells import balance_wells


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A value by border, model and state, and by model two relative measures of its error."""

    values: Floats
    residual: Floats
    doubt: Floats


def solve_borders(stack: ModelStack, roles: Roles, layers: list[Layer]) -> Unknowns:
    """Wells are weighed for a single model only. Among others, its doubt is infinite."""
    chain, pace = _chain_and_pace(stack, roles, layers)
    if roles.live is None:
        values, found = balance(chain, pace)
    else:
        values, found = balance_among(chain, pace, roles.live.reshape(pace.shape))
    doubt = np.where(found, 0.0, np.inf)
    if stack.count == 1 and not found[0]:
        values[:, 0], doubt[0] = balance_wells(stack.models[0], roles, layers, chain.select(0))
    return Unknowns(values, imbalance(chain, values), doubt)


def _chain_and_pace(
    stack: ModelStack, roles: Roles, layers: Sequence[Layer]
) -> tuple[BlockChain, Floats]:
    """The chains, and each pair's rate of events: a Brownian state is busy even going nowhere."""
    generators = np.array([border.generator for border in stack.borders])
    rows = border_chain(generators, roles, ((each.regimes, each.slab) for each in layers))
    shape = (-1, stack.count, stack.size, stack.size)
    chain = BlockChain(rows.local.reshape(shape), rows.up.reshape(shape), rows.down.reshape(shape))
    pace = outflows(chain)
    if stack.variances.any():
        busy = np.zeros((len(generators) + stack.count, stack.size))
        for layer in layers:
            censored, regimes = layer.slab.censored, layer.regimes[:, None]
            jitter = censored.diffusion / layer.slab.width[:, None]
            busy[regimes, censored.moving] += jitter
            busy[regimes + stack.count, censored.moving] += jitter
        pace += (busy[: len(generators)] * ~roles.resting).reshape(pace.shape)
    if not np.isfinite(pace).all():
        raise out_of_range()
    return chain, pace
