"""Matrix forms built the slow way: a state for every combination of every single source."""

from itertools import product

import numpy as np


def joint_chain(*generators):
    """The generator of independent chains, and for each joint state the state of each chain."""
    states = list(product(*(range(len(generator)) for generator in generators)))
    row_of = {state: row for row, state in enumerate(states)}
    joint = np.zeros((len(states), len(states)))
    for state in states:
        for chain, generator in enumerate(generators):
            for target, rate in enumerate(generator[state[chain]]):
                joint[row_of[state], row_of[(*state[:chain], target, *state[chain + 1 :])]] += rate
    return joint, np.array(states)


def flow(states, *rates):
    """The total rate in each joint state, for the rates of the first chains."""
    return sum(np.array(own, float)[states[:, chain]] for chain, own in enumerate(rates))


def on_count_chain(count, on, off):
    """The birth-death chain of Anick, Mitra and Sondhi."""
    active = np.arange(count)
    rates = np.diag((count - active) / off, 1) + np.diag((active + 1) / on, -1)
    return rates - np.diag(rates.sum(axis=1))
