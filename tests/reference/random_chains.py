"""Random generators of every shape. Diagonals are zero: the model fills them in."""

import numpy as np


def spread(rng, orders, shape=None):
    """Positive numbers, uniform in their logarithm over so many orders of magnitude."""
    return 10 ** (orders * rng.uniform(-0.5, 0.5, shape))


def dense(rng, size, orders):
    return spread(rng, orders, (size, size))


def symmetric(rng, size, orders):
    """Uniform at rest, so that opposite drifts cancel exactly."""
    upper = np.triu(dense(rng, size, orders))
    return upper + upper.T


def ring(rng, size, orders):
    links = np.roll(np.eye(size), 1, axis=1) + (rng.random((size, size)) < 1 / size)
    return dense(rng, size, orders) * links


def birth_death(rng, size, orders):
    return dense(rng, size, orders) * (np.eye(size, k=1) + np.eye(size, k=-1))


def on_off_sources(rng, size, orders):
    counts = np.arange(1.0, size)
    return np.diag(counts[::-1] * spread(rng, min(orders, 3)), 1) + np.diag(counts, -1)


def erlang(rng, size, orders):
    """Two periods of equal stages."""
    rates = np.repeat(spread(rng, orders, 2), [size // 2, size - size // 2])
    return np.roll(np.diag(rates), 1, axis=1)


def twins(rng, size, orders):
    """A hub with identical spokes: repeated eigenvalues, if their drifts are alike too."""
    chain = np.zeros((size, size))
    chain[0], chain[:, 0] = spread(rng, orders, 2)
    return chain


def one_way(rng, size, orders):
    """Reducible and defective, like a TCP window."""
    return np.eye(size, k=1) * spread(rng, orders)


def scattered(rng, size, orders):
    """Most often reducible, at times with several closed classes."""
    return dense(rng, size, orders) * (rng.random((size, size)) < 1.5 / size)


IRREDUCIBLE = (dense, symmetric, ring, birth_death, on_off_sources, erlang, twins)
REDUCIBLE = (one_way, scattered)
SPARSE = (birth_death, on_off_sources, on_off_sources, erlang, ring, one_way)
