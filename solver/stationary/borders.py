"""The chain over (border, state) pairs.

Each pair has one unknown: its mass if the level rests there, otherwise its density on the side
that it leaves by. The flux equations at the borders are this chain's balance equations.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.model import Boundary, Direction, FluidModel, VarianceJump
from fluidq.solver.regime.censoring import (
    BROWNIAN,
    FALLING,
    RISING,
    STILL,
    CensoredRegime,
    kinds_of,
)
from fluidq.solver.regime.slab import Slab


@dataclass(frozen=True, eq=False)
class Roles:
    """By border and state: the density just above and just below for a unit of the unknown."""

    above: Floats
    below: Floats

    @cached_property
    def resting(self) -> Mask:
        resting: Mask = (self.above == 0) & (self.below == 0)
        return resting

    def entries(
        self, regimes: Indices, censored: CensoredRegime, unknowns: Floats | None = None
    ) -> Floats:
        """The densities that enter each of `regimes`; none enters an infinite one from above."""
        entries = np.zeros((len(regimes), censored.size + censored.brownian))
        ends = [(self.above, regimes, censored.up_states, entries[:, : censored.ups])]
        if regimes[-1] + 1 < len(self.below):
            ends.append((self.below, regimes + 1, censored.down_states, entries[:, censored.ups :]))
        for side, borders, states, entering in ends:
            pairs = borders[:, None], states
            entering[...] = side[pairs] if unknowns is None else side[pairs] * unknowns[pairs]
        return entries


# By the kinds below and above a threshold: whether a state leaves upward, and downward.
_UPWARD = np.zeros((4, 4), bool)
_UPWARD[np.ix_((RISING, BROWNIAN), (RISING, BROWNIAN))] = True
_DOWNWARD = np.zeros((4, 4), bool)
_DOWNWARD[np.ix_((FALLING, BROWNIAN), (FALLING, BROWNIAN))] = True


def roles_of(model: FluidModel) -> Roles:
    variances = np.array([regime.variances for regime in model.regimes])
    kinds = kinds_of(np.array([regime.rates for regime in model.regimes]), variances)
    above, below = np.zeros((2, len(model.borders), model.size))
    above[0] = _leaves_end(kinds[0], RISING, model.borders[0].choices)
    if len(model.borders) > len(model.regimes):
        below[-1] = _leaves_end(kinds[-1], FALLING, model.borders[-1].choices)
    if len(model.regimes) > 1:
        inner = slice(1, len(model.regimes))
        under, over = kinds[:-1], kinds[1:]
        choices = np.array([border.choices for border in model.borders[inner]], object)
        # The drifts leave it open where neither side leads to the threshold.
        undecided = (under >= FALLING) & ((over == RISING) | (over == STILL))
        told_up = undecided & (over == RISING) & (choices == Direction.UP)
        told_down = undecided & (under == FALLING) & (choices == Direction.DOWN)
        above[inner] = _UPWARD[under, over] | told_up
        below[inner] = _DOWNWARD[under, over] | told_down
        crosses = (under == BROWNIAN) & (over == BROWNIAN)
        power = 1.0 if model.variance_jump is VarianceJump.ITO else 0.5
        above[inner][crosses] = (variances[:-1][crosses] / variances[1:][crosses]) ** power
    return Roles(above, below)


def _leaves_end(kinds: Indices, inward: int, choices: Iterable[str]) -> Mask:
    reflects = np.array([choice is Boundary.REFLECTING for choice in choices])
    leaves: Mask = (kinds == inward) | ((kinds == BROWNIAN) & reflects)
    return leaves


def border_chain(
    generators: Floats, roles: Roles, slabs: Iterable[tuple[Indices, Slab]]
) -> BlockChain:
    """The chain, from each border's generator and the slabs of the regimes that they list."""
    local = generators * roles.resting[..., None]
    up, down = np.zeros((2, len(local) - 1, *local.shape[1:]))
    for regimes, slab in slabs:
        censored, k = slab.censored, regimes[:, None, None]
        ups, downs = censored.up_states, censored.down_states
        entering = roles.entries(regimes, censored)[..., None]
        from_bottom, from_top = entering[:, : censored.ups], entering[:, censored.ups :]
        local[k, ups[:, None], downs] += from_bottom * slab.back_down
        if regimes[-1] < len(up):
            up[k, ups[:, None], ups] = from_bottom * slab.up
            down[k, downs[:, None], downs] = from_top * slab.down
            local[k + 1, downs[:, None], ups] += from_top * slab.back_up
    diagonal(local)[...] = 0.0
    return BlockChain(local, up, down)
