"""What can happen on a domain, from its structure alone.

Whether a mean is infinite must not hang on a probability that may have underflowed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.linalg.communicating_classes import closed_classes, reachable
from fluidq.solver.model import Regime
from fluidq.solver.passage.domain import Domain
from fluidq.solver.stationary.stability import Drifts
from fluidq.solver.switches import Switch


@dataclass(frozen=True, eq=False)
class Reachability:
    """A place is *live* if the passage can get there and can still end at a target afterwards."""

    live_at: Mask
    """By border and state; the targets themselves are left out."""
    live_in: Mask
    """By regime and state."""
    can_hit: Mask
    """By side."""
    escaping: Mask
    """The live states of an unbounded regime from which the level may rise for ever."""
    escape_condition: float
    """How many times over a rounding error in the rates shows in the chance of that."""
    can_miss: bool
    finite_mean: bool


def find_reachability(domain: Domain) -> Reachability:
    size, (nodes, graph) = len(domain.law), _graph(domain)
    visited = _reached(graph, nodes[::2][domain.start, domain.law > 0])[nodes]
    leads_to_target = _reached(graph.T.tocsr(), nodes[::2][domain.at_target])[nodes]
    live = visited & leads_to_target
    (escaping, driftless), condition = np.zeros((2, size), bool), 1.0
    if domain.regimes and math.isinf(domain.regimes[-1].upper):
        escaping, driftless, condition = _classes_by_drift(domain.regimes[-1], live[-1])
    can_miss = bool((visited & ~leads_to_target).any() or escaping.any())
    can_hit = np.array([visited[::2][side].any() for side in domain.targets])
    finite_mean = not (can_miss or driftless.any())
    live_at = live[::2] & ~domain.at_target
    return Reachability(live_at, live[1::2], can_hit, escaping, condition, can_miss, finite_mean)


def find_visited(domain: Domain) -> tuple[Mask, Mask]:
    """Where the level can get to: by border and state, and by regime and state."""
    nodes, graph = _graph(domain)
    visited = _reached(graph, nodes[::2][domain.start, domain.law > 0])[nodes]
    return visited[::2], visited[1::2]


def _graph(domain: Domain) -> tuple[Indices, "csr_array[np.float64]"]:
    """Its rows of nodes are border 0, regime 0, border 1 and so on."""
    size = len(domain.law)
    nodes = np.arange((len(domain.generators) + len(domain.regimes)) * size).reshape(-1, size)
    sources, ends = np.concatenate(_edges(domain, nodes[::2], nodes[1::2]), axis=1, dtype=np.int32)
    return nodes, csr_array((np.ones(len(ends)), (sources, ends)), shape=(nodes.size, nodes.size))


def _edges(domain: Domain, at: Indices, inside: Indices) -> list[Indices]:
    def jumps(nodes: Indices, generator: Floats, allowed: Mask) -> Indices:
        return nodes[np.array(np.nonzero((generator > 0) & allowed[:, None]))]

    def moves(sources: Indices, ends: Indices, allowed: Mask) -> Indices:
        return np.array([sources[allowed], ends[allowed]])

    def arrivals(sources: Indices, ends: Indices, allowed: Mask, switch: Switch | None) -> Indices:
        if switch is None:
            return moves(sources, ends, allowed)
        before, after = switch.matrix(len(allowed))[allowed].nonzero()
        return np.array([sources[allowed][before], ends[after]])

    roles, free = domain.roles, ~domain.at_target
    resting = roles.resting & free
    edges = list(map(jumps, at, domain.generators, resting))
    for k, regime in enumerate(domain.regimes):
        brownian = regime.variances > 0
        edges.append(jumps(inside[k], regime.generator, np.ones_like(brownian)))
        edges.append(moves(at[k], inside[k], free[k] & (roles.above[k] > 0)))
        falls, rises = brownian | (regime.rates < 0), brownian | (regime.rates > 0)
        edges.append(arrivals(inside[k], at[k], falls, roles.on_fall.get(k)))
        if k + 1 < len(at):
            edges.append(moves(at[k + 1], inside[k], free[k + 1] & (roles.below[k + 1] > 0)))
            edges.append(arrivals(inside[k], at[k + 1], rises, roles.on_rise.get(k + 1)))
    return edges


def _reached(graph: "csr_array[np.float64]", starts: Indices) -> Mask:
    if not starts.size:
        return np.zeros(graph.shape[0], bool)
    return np.isfinite(dijkstra(graph, indices=starts, unweighted=True, min_only=True))


def _classes_by_drift(regime: Regime, live: Mask) -> tuple[Mask, Mask, float]:
    """The live states that lead to a closed class with an upward drift, and to one with none.

    The third result is the most that such an upward drift is outweighed by the mean speed.
    """
    (rising, level), condition = np.zeros((2, len(live)), bool), 1.0
    sources, ends = np.nonzero(regime.generator > 0)
    both = [regime, replace(regime, rates=abs(regime.rates))]
    drifts, speeds = map(Drifts(both).by_class, both)
    classes = closed_classes(sources, ends, len(live))
    for states, drift, speed in zip(classes, drifts, speeds, strict=True):
        if live[states[0]]:
            rising[states], level[states] = drift > 0, drift == 0
            condition = max(condition, speed / drift) if drift > 0 else condition
    leads_to = regime.generator.T
    return live & reachable(leads_to, rising), live & reachable(leads_to, level), float(condition)
