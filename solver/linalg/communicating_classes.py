"""Which states of a chain lead to which."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fluidq.solver.arrays import Floats, Indices, Mask


def closed_classes(sources: Indices, targets: Indices, size: int) -> list[Indices]:
    """The classes that no edge leaves, each ascending, in the order of their first states."""
    graph = csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(size, size))
    count, labels = connected_components(graph, connection="strong")
    closed = np.ones(count, bool)
    closed[labels[sources][labels[sources] != labels[targets]]] = False
    members = np.flatnonzero(closed[labels])
    members = members[labels[members].argsort(kind="stable")]
    classes = np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)
    return sorted(classes, key=lambda states: int(states[0]))


def reachable(rates: Floats, start: Mask) -> Mask:
    """The states that can be reached from those in `start`, themselves included."""
    seen, frontier = start.copy(), start
    while frontier.any():
        frontier = (rates[frontier] > 0).any(axis=0) & ~seen
        seen |= frontier
    return seen


def reachable_in_each(rates: Floats, start: Mask) -> Mask:
    """`reachable` for a stack: `rates` is (k, n, n) and `start` is (k, n)."""
    seen, frontier = start.copy(), start
    while frontier.any() and not seen.all():
        items, states = frontier.nonzero()
        rows, targets = ((rates[items, states] > 0) > seen[items]).nonzero()
        frontier = np.zeros_like(seen)
        frontier[items[rows], targets] = True
        seen |= frontier
    return seen


def closure(rates: Floats) -> Floats:
    """For a stack of generators: 1 where a state leads to another or is that one, else 0."""
    leads: Floats = np.maximum(rates > 0, np.eye(rates.shape[-1]))
    while not np.array_equal(further := np.sign(leads @ leads), leads):
        leads = further
    return leads
