"""The part of a chain that decides one of its flows."""

import numpy as np

from fluidq.solver.arrays import Floats, Indices

_MOST_REFINEMENTS = 12


def flow_states(generator: Floats, flow: Floats) -> Indices:
    """Number the states so that those whose future `flow` has the same law share a number.

    This strips independent sources from a server, or the reverse. Where the groups do not soon
    settle, there is little to gain, and each state stays by itself.
    """
    groups = np.unique(flow, return_inverse=True)[1]
    for _ in range(_MOST_REFINEMENTS):
        traits = np.column_stack((groups, rates_between(generator, groups)))
        finer = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        if finer.max() == groups.max():
            return groups
        groups = finer
    return np.arange(len(flow))


def rates_between(generator: Floats, groups: Indices) -> Floats:
    """From each state to each group but its own."""
    members = np.eye(groups.max() + 1)[groups]
    rates: Floats = generator.clip(min=0.0) @ members * (1 - members)
    return rates
