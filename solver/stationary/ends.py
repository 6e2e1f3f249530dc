"""The two ends of a model's last regime, which do not depend on its width.

Each is one thin slab of the regime with all the borders beyond it. Its inner face counts as one
more border, and block elimination toward that face gives the flux that the end returns.
"""

import math
from collections.abc import Sequence

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.linalg.block_chain import BlockChain, Elimination
from fluidq.solver.linalg.mmatrix import row_sums
from fluidq.solver.linalg.stationary_vector import MOST_JUMPS, imbalance, outflows
from fluidq.solver.model import FluidModel
from fluidq.solver.regime.imbedding import Side
from fluidq.solver.regime.slab import Slab
from fluidq.solver.stationary.borders import Roles, border_chain
from fluidq.solver.stationary.layers import Layer


class End:
    """`chain` ends with the inner face. For the upper end it runs downward.

    `absent` marks the pairs of its borders that are not live.
    """

    def __init__(self, chain: BlockChain, absent: Mask, slab: Slab, *, is_below: bool) -> None:
        self._borders = BlockChain(
            chain.local[:-1, None], chain.up[:-1, None], chain.down[:-1, None]
        )
        downs, ups = slab.censored.down_states, slab.censored.up_states
        entering, leaving = (downs, ups) if is_below else (ups, downs)
        self._inward, outward = chain.down[-1][entering], chain.up[-1][:, leaving]
        self._leaving, slack = outflows(chain)[:-1, None], np.zeros(self._borders.local.shape[:-1])
        slack[-1] = row_sums(outward)
        slack += absent[:, None]
        self._equations = Elimination(self._borders, slack, len(slack) - 1)
        returns = self._inward @ self._equations.pivot_times @ outward
        returns += chain.local[-1][np.ix_(entering, leaving)]
        is_left_soon = self._equations.earnings(self._leaving).max() < MOST_JUMPS
        self.side = Side(is_below, returns, growth=1.0 if is_left_soon else math.inf)

    def unknowns(self, entering: Floats) -> tuple[Floats, Floats]:
        """Those of its borders, and their residual, for the densities that enter its face."""
        source = entering[None] @ self._inward
        values = self._equations.occupation(source)
        return values, imbalance(self._borders, values, self._leaving, source)


def ends_of(model: FluidModel, roles: Roles, lower: Sequence[Layer], slab: Slab) -> tuple[End, End]:
    """The lower and the upper end. `lower` holds all regimes but the last."""
    faces, last = [-1, -1], len(model.regimes) - 1
    above, below = (np.insert(side, faces, 0.0, axis=0) for side in (roles.above, roles.below))
    below[-3, slab.censored.down_states] = above[-2, slab.censored.up_states] = 1.0
    generators = np.insert([border.generator for border in model.borders], faces, 0.0, axis=0)
    slabs = [(layer.regimes, layer.slab) for layer in lower]
    slabs += [(np.array([regime]), slab) for regime in (last, last + 2)]
    live = None if roles.live is None else np.insert(roles.live, faces, True, axis=0)
    on_rise = {k + 2 * (k > last): switch for k, switch in roles.on_rise.items()}
    chain = border_chain(generators, Roles(above, below, 1, on_rise, roles.on_fall, live), slabs)
    absent = np.zeros(above.shape, bool) if live is None else ~live
    lower_end = BlockChain(chain.local[:-2], chain.up[:-2], chain.down[:-2])
    upper_end = BlockChain(chain.local[:-3:-1], chain.down[-1:], chain.up[-1:])
    return (
        End(lower_end, absent[:-3], slab, is_below=True),
        End(upper_end, absent[-1:], slab, is_below=False),
    )
