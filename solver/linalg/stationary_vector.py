"""Stationary vectors, πG = 0, in plain floating point where that is safe.

A chain that is killed at the rate κ in an anchor state a, and restarted there, has the same π. So
π ∝ eₐ(κ·eₐᵀeₐ − G)⁻¹, a row of the inverse of an M-matrix, which `block_chain` gives.
"""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.block_chain import BlockChain, Elimination
from fluidq.solver.linalg.communicating_classes import closed_classes
from fluidq.solver.linalg.extended_range import ExtendedArray, extended_balance

# Underflow moves a jump's probability by 1e-308 at most, and a stationary probability by that
# times the jumps that it takes to reach the anchor.
_MOST_JUMPS = 1e100
_LEAK = 1e-120


def outflows(chain: BlockChain) -> Floats:
    """The rate at which each state is left. The diagonals of `chain.local` must be zero."""
    total: Floats = chain.local.sum(axis=-1)
    total[:-1] += chain.up.sum(axis=-1)
    total[1:] += chain.down.sum(axis=-1)
    return total


def balance(chain: BlockChain, pace: Floats) -> Floats | None:
    """A multiple of the stationary vector, or None if no state is soon reached from all others.

    The chain is killed and restarted in one anchor state, which leaves its stationary vector as
    it is. A faint leak from every state keeps the equations regular whatever the anchor, so a
    poor anchor still shows where the chain gathers. `pace` is each state's own rate of events.
    """
    pace = np.where(pace > 0, pace, 1.0)
    anchor = _likely_state(chain)
    for _ in range(2):
        restart = np.zeros_like(pace)
        restart[anchor] = pace[anchor]
        equations = Elimination(chain, restart + _LEAK * pace, anchor[0])
        weights = equations.occupation(restart[anchor[0]])
        if equations.earnings(pace).max() < _MOST_JUMPS:
            scaled: Floats = weights / weights.max()
            return scaled
        anchor = divmod(int((weights * pace).argmax()), pace.shape[1])
    return None


def _likely_state(chain: BlockChain) -> tuple[int, int]:
    """A guess: the best-fed state of the block that the crossing rates favour."""
    block = 0
    if len(chain.up):
        odds = np.log(chain.up.sum(axis=(1, 2)) + 1e-300) - np.log(
            chain.down.sum(axis=(1, 2)) + 1e-300
        )
        heights = odds.cumsum()
        block = int(heights.argmax()) + 1 if heights.max() > 0 else 0
    return block, int(chain.local[block].sum(axis=0).argmax())


def imbalance(chain: BlockChain, weights: Floats) -> float:
    """The greatest gap between a state's inflow and outflow, relative to their own size."""
    inflow = np.vecmat(weights, chain.local)
    inflow[1:] += np.vecmat(weights[:-1], chain.up)
    inflow[:-1] += np.vecmat(weights[1:], chain.down)
    outflow = weights * outflows(chain)
    floor = 1e-100 * outflow.max() + 1e-250
    return float((abs(inflow - outflow) / (inflow + outflow + floor)).max())


@np.errstate(all="ignore")
def stationary_vectors(generator: Floats) -> Floats:
    """A row for each closed class of a generator."""
    rates = generator.copy()
    np.fill_diagonal(rates, 0.0)
    if (weights := _balance_block(rates)) is not None:
        return np.asarray(weights[None] / weights.sum())
    sources, targets = np.nonzero(rates)
    classes = closed_classes(sources, targets, len(rates))
    vectors = np.zeros((len(classes), len(rates)))
    for vector, states in zip(vectors, classes, strict=True):
        block = rates[np.ix_(states, states)]
        if (weights := _balance_block(block)) is None:
            weights = extended_balance([ExtendedArray.of(block)], [], [])
        vector[states] = weights / weights.sum()
    return vectors


def _balance_block(rates: Floats) -> Floats | None:
    no_blocks = np.empty((0, *rates.shape))
    weights = balance(BlockChain(rates[None], no_blocks, no_blocks), rates.sum(axis=1)[None])
    return None if weights is None else weights[0]
