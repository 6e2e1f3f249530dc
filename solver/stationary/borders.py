"""The chain over (border, state) pairs.

Each pair has one unknown: its mass if the level rests there, otherwise its density on the side
that it leaves by. The flux equations at the borders are this chain's balance equations.
A switch is one more stochastic matrix on the flux that arrives: a pair's state is that after it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.block_chain import BlockChain
from fluidq.solver.linalg.mmatrix import diagonal
from fluidq.solver.model import Border, Boundary, Direction, FluidModel, VarianceJump
from fluidq.solver.regime.censoring import (
    BROWNIAN,
    FALLING,
    RISING,
    STILL,
    CensoredRegime,
    kinds_of,
)
from fluidq.solver.regime.slab import Slab
from fluidq.solver.stationary.model_stack import ModelStack
from fluidq.solver.switches import Switch


@dataclass(frozen=True, eq=False)
class Roles:
    """By border and state: the density just above and just below for a unit of the unknown.

    For a stack of `count` models the borders are in the order of `ModelStack`.
    """

    above: Floats
    below: Floats
    count: int = 1
    on_rise: Mapping[int, Switch] = field(default_factory=dict)
    on_fall: Mapping[int, Switch] = field(default_factory=dict)
    """The switches, by border."""
    live: Mask | None = None
    """With switches, the pairs that can occur in the long run."""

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
        if regimes[-1] + self.count < len(self.below):
            tops = regimes + self.count
            ends.append((self.below, tops, censored.down_states, entries[:, censored.ups :]))
        for side, borders, states, entering in ends:
            pairs = borders[:, None], states
            entering[...] = side[pairs] if unknowns is None else side[pairs] * unknowns[pairs]
        return entries

    def apply_switches(self, chain: BlockChain) -> None:
        """Switches the states in which the chain's fluxes arrive at each border, in place.

        What leaves a border upward comes back to it from above, and the other way round.
        """
        for switches, side, crossing, shift in (
            (self.on_rise, self.below, chain.up, self.count),
            (self.on_fall, self.above, chain.down, 0),
        ):
            for k, switch in switches.items():
                local, returning = chain.local[k], side[k].nonzero()[0]
                local[..., returning, :] = switch.apply(local[..., returning, :])
                if 0 <= k - shift < len(crossing):
                    crossing[k - shift] = switch.apply(crossing[k - shift])


# By the kinds below and above a threshold: whether a state leaves upward, and downward.
_UPWARD = np.zeros((4, 4), bool)
_UPWARD[np.ix_((RISING, BROWNIAN), (RISING, BROWNIAN))] = True
_DOWNWARD = np.zeros((4, 4), bool)
_DOWNWARD[np.ix_((FALLING, BROWNIAN), (FALLING, BROWNIAN))] = True
_UNDECIDED = np.zeros((4, 4), bool)
_UNDECIDED[np.ix_((FALLING, STILL), (RISING, STILL))] = True


def roles_of(model: FluidModel) -> Roles:
    return stacked_roles(ModelStack([model]))


def stacked_roles(stack: ModelStack) -> Roles:
    count, borders, variances = stack.count, stack.borders, stack.variances
    kinds = kinds_of(stack.rates, variances)
    above, below = np.zeros((2, len(borders) // count, count, stack.size))
    above[0] = _leaves_end(kinds[0], RISING, borders[:count])
    if stack.bounded:
        below[-1] = _leaves_end(kinds[-1], FALLING, borders[-count:])
    if len(kinds) > 1:
        inner, under, over = slice(1, len(kinds)), kinds[:-1], kinds[1:]
        upward, downward = _UPWARD[under, over], _DOWNWARD[under, over]
        crosses = upward & downward
        # The drifts leave it open where neither side leads to the threshold.
        if (undecided := _UNDECIDED[under, over]).any():
            thresholds = borders[count : len(stack.regimes)]
            told_up, told_down = (
                undecided & _chosen(thresholds, direction).reshape(undecided.shape)
                for direction in (Direction.UP, Direction.DOWN)
            )
            upward |= told_up & (over == RISING)
            downward |= told_down & (under == FALLING)
        above[inner], below[inner] = upward, downward
        if crosses.any():
            powers = [[1.0 if m.variance_jump is VarianceJump.ITO else 0.5] for m in stack.models]
            ratios = np.divide(variances[:-1], variances[1:], out=above[inner], where=crosses)
            np.power(ratios, powers, out=ratios)
    above, below = above.reshape(-1, stack.size), below.reshape(-1, stack.size)
    if not stack.models[0].has_switches:
        return Roles(above, below, count)
    on_rise = {k: border.on_rise for k, border in enumerate(borders) if border.on_rise}
    on_fall = {k: border.on_fall for k, border in enumerate(borders) if border.on_fall}
    live = np.array([border.live for border in borders])
    return Roles(above, below, count, on_rise, on_fall, live)


def _leaves_end(kinds: Indices, inward: int, borders: Sequence[Border]) -> Mask:
    leaves: Mask = (kinds == inward) | ((kinds == BROWNIAN) & _chosen(borders, Boundary.REFLECTING))
    return leaves


def _chosen(borders: Sequence[Border], wanted: Boundary | Direction) -> Mask:
    counts = {border.choices.count(wanted) for border in borders}
    if counts in ({0}, {size := len(borders[0].choices)}):
        return np.full((len(borders), size), counts != {0})
    return np.array([[choice is wanted for choice in border.choices] for border in borders])


def border_chain(
    generators: Floats, roles: Roles, slabs: Iterable[tuple[Indices, Slab]]
) -> BlockChain:
    """The chain, from each border's generator and the slabs of the regimes that they list."""
    local = generators * roles.resting[..., None]
    up, down = np.zeros((2, len(local) - roles.count, *local.shape[1:]))
    for regimes, slab in slabs:
        censored, k = slab.censored, regimes[:, None, None]
        ups, downs = censored.up_states, censored.down_states
        entering = roles.entries(regimes, censored)[..., None]
        from_bottom, from_top = entering[:, : censored.ups], entering[:, censored.ups :]
        local[k, ups[:, None], downs] += from_bottom * slab.back_down
        if regimes[-1] < len(up):
            up[k, ups[:, None], ups] = from_bottom * slab.up
            down[k, downs[:, None], downs] = from_top * slab.down
            local[k + roles.count, downs[:, None], ups] += from_top * slab.back_up
    chain = BlockChain(local, up, down)
    if roles.live is not None:
        roles.apply_switches(chain)
        absent = ~roles.live
        local[absent] = up[absent[: len(up)]] = down[absent[roles.count :]] = 0.0
    diagonal(local)[...] = 0.0
    return chain
