"""Markov-modulated traffic, and how independent streams of it add up."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Indices

ASTRONOMICAL = 10**100
"""Counts of states stop here, so that counting is quick whatever is asked for."""

# A sum of rates this close to a capacity is off by rounding alone.
_BALANCED = 16 * EPS


@dataclass(frozen=True, eq=False)
class Traffic:
    """A chain, by its rates off the diagonal, and what flows in each of its states."""

    moves: Floats
    rates: Floats
    low_rates: Floats
    """Low-priority traffic, on top of `rates`."""
    labels: Sequence[str]

    def named(self, name: str) -> "Traffic":
        return replace(self, labels=[f"{name}: {label}" for label in self.labels])

    def silenced(self) -> "Traffic":
        """The same chain with nothing flowing."""
        return replace(self, rates=np.zeros_like(self.rates), low_rates=np.zeros_like(self.rates))


def lumped_size(states: int, count: int) -> int:
    """The ways to spread `count` identical sources over their `states`."""
    if min(count, states - 1) > math.log2(ASTRONOMICAL):
        return ASTRONOMICAL
    return min(math.comb(min(count, ASTRONOMICAL) + states - 1, states - 1), ASTRONOMICAL)


def joint_size(sizes: Iterable[int]) -> int:
    total = 1
    for size in sizes:
        total = min(total * size, ASTRONOMICAL)
    return total


def lump(one: Traffic, count: int) -> Traffic:
    """`count` independent copies, with a state for each way to spread them over their states."""
    if count == 1:
        return one
    if count == 0:
        return Traffic(np.zeros((1, 1)), np.zeros(1), np.zeros(1), ["none"])
    spreads, rows, movers, labels = _lumping(count, tuple(one.labels))
    moves = np.zeros((len(spreads), len(spreads)))
    moves[rows[:, :, None], rows[:, None]] = movers * one.moves
    return Traffic(moves, spreads @ one.rates, spreads @ one.low_rates, labels)


@lru_cache(maxsize=32)
def _lumping(count: int, names: tuple[str, ...]) -> tuple[Floats, Indices, Floats, tuple[str, ...]]:
    """The part of `lump` that does not depend on the rates, and so serves many models.

    While one source moves, the others stand still. For each way to spread those others, `rows`
    holds the joint state by the state of the one, and `movers` how many sources could be that one.
    """
    states = range(len(names))
    index = {spread: row for row, spread in enumerate(_spreads(count, len(names)))}
    others = list(_spreads(count - 1, len(names)))
    rows = [[index[(*rest[:i], rest[i] + 1, *rest[i + 1 :])] for i in states] for rest in others]
    labels = tuple(_label(spread, names) for spread in index)
    return np.array(list(index), float), np.array(rows), np.array(others)[..., None] + 1.0, labels


def combine(first: Traffic, second: Traffic) -> Traffic:
    """Two independent streams together. The second one's state changes fastest along the list."""
    moves = np.asarray(np.kron(first.moves, np.eye(len(second.rates))), float)
    moves += np.kron(np.eye(len(first.rates)), second.moves)
    return Traffic(
        moves,
        np.add.outer(first.rates, second.rates).ravel(),
        np.add.outer(first.low_rates, second.low_rates).ravel(),
        [f"{one}; {other}" for one in first.labels for other in second.labels],
    )


def balanced(inflow: Floats, capacity: Floats | float) -> Floats:
    """`inflow`, made equal to the capacity wherever the two are equal as decimals."""
    return np.where(abs(inflow - capacity) <= _BALANCED * capacity, capacity, inflow)


def spreads_of(count: int, states: int) -> Indices:
    """A row for each state of `lump`: how many of the sources are in each of their own states."""
    if states == 2:
        return np.column_stack((np.arange(count, -1, -1), np.arange(count + 1)))
    return np.eye(states, dtype=np.intp) if count == 1 else np.array([*_spreads(count, states)])


def _spreads(count: int, states: int) -> Iterator[tuple[int, ...]]:
    """From all in the first state to all in the last: with two states, row k has k in the last."""
    places = count + states - 1
    for bars in reversed(list(combinations(range(places if states > 1 else 0), states - 1))):
        yield tuple(right - left - 1 for left, right in pairwise((-1, *bars, places)))


def _label(spread: tuple[int, ...], labels: Sequence[str]) -> str:
    if tuple(labels) == ("off", "on"):
        return f"{spread[1]} on"
    return ", ".join(f"{n} in {label}" for n, label in zip(spread, labels, strict=True) if n)
