"""The masses and entering densities at all borders, up to a common factor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.stationary_vector import balance, imbalance, outflows
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.stationary.borders import Roles, border_chain
from fluidq.solver.stationary.layers import Layer, Stretch
from fluidq.solver.stationary.wells import balance_wells


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A value for each (border, state) pair, and two relative measures of its error."""

    values: Floats
    residual: float
    doubt: float = 0.0


def solve_borders(model: FluidModel, roles: Roles, layers: list[Layer]) -> Unknowns:
    chain, pace = chain_and_pace(model, roles, layers)
    if (values := balance(chain, pace)) is not None:
        return Unknowns(values, imbalance(chain, values))
    values, doubt = balance_wells(model, roles, layers, chain)
    return Unknowns(values, imbalance(chain, values), doubt)


def chain_and_pace(
    model: FluidModel, roles: Roles, stretches: Sequence[Stretch]
) -> tuple[BlockChain, Floats]:
    """The chain, and each pair's rate of events: a Brownian state is busy even going nowhere."""
    generators = np.array([border.generator for border in model.borders])
    chain = border_chain(generators, roles, ((each.regimes, each.slab) for each in stretches))
    busy = np.zeros((len(generators) + 1, model.size))
    for stretch in stretches:
        censored, regimes = stretch.slab.censored, stretch.regimes[:, None]
        if censored.brownian:
            jitter = censored.diffusion / stretch.slab.width[:, None]
            busy[regimes, censored.moving] += jitter
            busy[regimes + 1, censored.moving] += jitter
    pace = outflows(chain) + busy[:-1] * ~roles.resting
    if not np.isfinite(pace).all():
        raise out_of_range()
    return chain, pace
