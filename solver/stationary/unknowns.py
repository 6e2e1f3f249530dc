"""The masses and entering densities at all borders, up to a common factor."""

import numpy as np

from solver.arrays import Floats
from solver.kernels.balance import balance, imbalance, outflows
from solver.kernels.chain import BlockChain
from solver.kernels.ladder import out_of_range
from solver.model import FluidModel
from solver.stationary.borders import Roles, border_chain
from solver.stationary.layers import Layer
from solver.stationary.wells import balance_wells


def solve_borders(model: FluidModel, roles: Roles, layers: list[Layer]) -> tuple[Floats, float]:
    """The unknown of each (border, state) pair, and the residual of their equations."""
    generators = np.array([border.generator for border in model.borders])
    chain = border_chain(generators, roles, ((each.regimes, each.ladder.slab) for each in layers))
    pace = _pace(chain, roles, layers)
    if not np.isfinite(pace).all():
        raise out_of_range()
    unknowns = balance(chain, pace)
    if unknowns is None:
        unknowns = balance_wells(model, roles, layers, chain)
    return unknowns, imbalance(chain, unknowns)


def _pace(chain: BlockChain, roles: Roles, layers: list[Layer]) -> Floats:
    """Each pair's rate of events. A Brownian state is busy even where it never gets anywhere."""
    pace = outflows(chain)
    busy = np.zeros((len(pace) + 1, pace.shape[1]))
    for layer in layers:
        motion, regimes = layer.motion, layer.regimes[:, None]
        if motion.brownian:
            jitter = motion.diffusion / layer.ladder.slab.width[:, None]
            busy[regimes, motion.moving] += jitter
            busy[regimes + 1, motion.moving] += jitter
    return pace + busy[:-1] * ~roles.resting
