"""exp(Qt) for a Markov chain, and what is earned on the way, accurate in every entry."""

import math

import numpy as np

from fluidq.solver.arrays import Floats

_TERMS = 18


def transition_matrix(generator: Floats, time: float) -> Floats:
    """exp(Qt), (n, n). The diagonal of `generator` is ignored."""
    return transitions_and_rewards(generator, np.zeros(len(generator)), time)[0]


def transitions_and_rewards(generator: Floats, rates: Floats, time: float) -> tuple[Floats, Floats]:
    """exp(Qt) and ∫₀ᵗ exp(Qu)du·r, for rates r ≥ 0: the top rows of exp([[Q, r], [0, 0]]·t).

    A Taylor series of that matrix plus λI, which has no negative entry, over a short step; then
    squares. Each row is scaled back to a total probability of 1, so rounding does not grow with
    the time. Source: Xue and Ye (2013), essentially non-negative matrices.
    """
    size = len(generator)
    jumps = generator * (1 - np.eye(size))
    leaving = np.append(jumps.sum(axis=1), 0.0)
    if not (time and leaving.any()):
        return np.eye(size), rates * time
    # Enough steps that even the longest path takes few jumps in each.
    squarings = max(math.ceil(math.log2(time) + math.log2(leaving.max())), 0)
    squarings += math.ceil(math.log2(size))
    step = np.diag(leaving.max() - leaving)
    step[:size] += np.column_stack((jumps, rates))
    step *= math.ldexp(time, -squarings)
    matrix = identity = np.eye(size + 1)
    for order in range(_TERMS, 0, -1):
        matrix = identity + step @ matrix / order
    for remaining in range(squarings, -1, -1):
        matrix /= np.append(matrix[:size, :size].sum(axis=1), matrix[size, size])[:, None]
        matrix = matrix @ matrix if remaining else matrix
    return matrix[:size, :size], matrix[:size, size]
