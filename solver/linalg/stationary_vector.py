"""Stationary vectors, πG = 0, in plain floating point where that is safe.

A chain that is killed at the rate κ in an anchor state a, and restarted there, has the same π. So
π ∝ eₐ(κ·eₐᵀeₐ − G)⁻¹, a row of the inverse of an M-matrix, which `block_chain` gives.
"""

from collections.abc import Sequence

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.block_chain import BlockChain, Elimination
from fluidq.solver.linalg.communicating_classes import closed_classes
from fluidq.solver.linalg.extended_range import ExtendedArray, extended_balance
from fluidq.solver.linalg.mmatrix import diagonal, row_sums
from fluidq.solver.tolerances import UNDERFLOW

# Underflow moves a jump's probability by 1e-308 at most, and a stationary probability by that
# times the jumps that it takes to reach the anchor.
MOST_JUMPS = 1e100
_LEAK = 1e-120
_WORTH_PACKING = 32  # States in a block, below which calls cost more than arithmetic.


def outflows(chain: BlockChain) -> Floats:
    """The rate at which each state is left. The diagonals of `chain.local` must be zero."""
    total = row_sums(chain.local)
    total[:-1] += row_sums(chain.up)
    total[1:] += row_sums(chain.down)
    return total


def balance(
    chain: BlockChain, event_rates: Floats, leak: Floats | float = _LEAK
) -> tuple[Floats, Mask]:
    """For a stack of k chains: multiples of their stationary vectors, and which of these hold.

    A vector holds if some state is soon reached from all others. The chain is killed and restarted
    in that anchor, which leaves its stationary vector as it is. A tiny `leak` from every state
    keeps the equations regular for any anchor, so a poor one still shows which states are likely.
    `event_rates` and the vectors are (blocks, k, n).
    """
    event_rates = np.where(event_rates > 0, event_rates, 1.0)
    slack = leak * event_rates
    weights, found = _anchored(chain, event_rates, slack, *_likely_states(chain))
    if not found.all():
        again = ~found
        visits = (weights * event_rates)[:, again].swapaxes(0, 1).reshape(again.sum(), -1)
        anchors = np.divmod(visits.argmax(axis=1), event_rates.shape[2])
        part = chain.select(again), event_rates[:, again], slack[:, again]
        weights[:, again], found[again] = _anchored(*part, *anchors)
    return weights / weights.max(axis=(0, 2), keepdims=True), found


def balance_among(chain: BlockChain, event_rates: Floats, members: Mask) -> tuple[Floats, Mask]:
    """`balance` where no rate leads into or out of the states that are not `members`."""
    leak = np.where(members, _LEAK, 1.0)
    if members.shape[-1] < _WORTH_PACKING:
        return balance(chain, event_rates, leak)
    kept = (~members).argsort(kind="stable")[..., : members.sum(axis=-1).max()]
    blocks, items = np.arange(len(kept))[:, None, None], np.arange(kept.shape[1])[:, None]

    def packed(rates: Floats, rows: Indices, columns: Indices) -> Floats:
        places = blocks[: len(rates), ..., None], items[..., None]
        return np.asarray(rates[(*places, rows[..., None], columns[..., None, :])])

    small = BlockChain(
        packed(chain.local, kept, kept),
        packed(chain.up, kept[:-1], kept[1:]),
        packed(chain.down, kept[1:], kept[:-1]),
    )
    weights, places = np.zeros_like(event_rates), (blocks, items, kept)
    weights[places], found = balance(small, event_rates[places], leak[places])
    return weights, found


def _anchored(
    chain: BlockChain, event_rates: Floats, slack: Floats, blocks: Indices, states: Indices
) -> tuple[Floats, Mask]:
    if len(pivots := set(blocks.tolist())) > 1:
        weights, found = np.empty_like(event_rates), np.empty(len(blocks), bool)
        for same in (blocks == pivot for pivot in pivots):
            part = (
                chain.select(same),
                event_rates[:, same],
                slack[:, same],
                blocks[same],
                states[same],
            )
            weights[:, same], found[same] = _anchored(*part)
        return weights, found
    pivot, slack = pivots.pop(), slack.copy()
    restart = event_rates[pivot] * (np.arange(event_rates.shape[2]) == states[:, None])
    slack[pivot] += restart
    equations = Elimination(chain, slack, pivot)
    return equations.occupation(restart), equations.earnings(event_rates).max(
        axis=(0, 2)
    ) < MOST_JUMPS


def _likely_states(chain: BlockChain) -> tuple[Indices, Indices]:
    """A guess: in the block that the crossing rates favour, the state with most rates into it."""
    heights = np.zeros(chain.local.shape[:2])
    if len(chain.up):
        up, down = (np.log(rates.sum(axis=(2, 3)) + UNDERFLOW) for rates in (chain.up, chain.down))
        (up - down).cumsum(axis=0, out=heights[1:])
    blocks = heights.argmax(axis=0)
    return blocks, chain.local[blocks, np.arange(len(blocks))].sum(axis=1).argmax(axis=1)


def imbalance(
    chain: BlockChain, weights: Floats, leaving: Floats | None = None, source: Floats | float = 0.0
) -> Floats:
    """For each chain, the greatest gap between a state's inflow and outflow, relative to them.

    A chain that leaks has its own rates of `leaving`, and is fed by a `source` in its last block.
    """
    inflow = np.vecmat(weights, chain.local)
    inflow[-1] += source
    if len(chain.up):
        inflow[1:] += np.vecmat(weights[:-1], chain.up)
        inflow[:-1] += np.vecmat(weights[1:], chain.down)
    outflow = weights * (outflows(chain) if leaving is None else leaving)
    floor = 1e-100 * outflow.max(axis=(0, 2), keepdims=True) + 1e-250
    gaps: Floats = (abs(inflow - outflow) / (inflow + outflow + floor)).max(axis=(0, 2))
    return gaps


def stationary_vectors(generator: Floats) -> Floats:
    """A row for each closed class of a generator."""
    return stationary_vectors_of([generator])[0]


@np.errstate(all="ignore")
def stationary_vectors_of(generators: Sequence[Floats]) -> list[Floats]:
    """`stationary_vectors` of each of these generators of one size."""
    rates = np.array(generators, order="C")
    diagonal(rates)[...] = 0.0
    weights, found = _balance_blocks(rates)
    vectors = list((weights / weights.sum(axis=1, keepdims=True))[:, None])
    for index in (~found).nonzero()[0]:
        vectors[index] = _by_class(rates[index])
    return vectors


def _by_class(rates: Floats) -> Floats:
    sources, targets = np.nonzero(rates)
    classes = closed_classes(sources, targets, len(rates))
    vectors = np.zeros((len(classes), len(rates)))
    for vector, states in zip(vectors, classes, strict=True):
        block = rates[np.ix_(states, states)]
        (weights,), (found,) = _balance_blocks(block[None])
        if not found:
            weights = extended_balance([ExtendedArray.of(block)], [], [])
        vector[states] = weights / weights.sum()
    return vectors


def _balance_blocks(rates: Floats) -> tuple[Floats, Mask]:
    no_blocks = np.empty((0, *rates.shape))
    weights, found = balance(BlockChain(rates[None], no_blocks, no_blocks), rates.sum(axis=2)[None])
    return weights[0], found
