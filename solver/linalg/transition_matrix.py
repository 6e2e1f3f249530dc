"""exp(Qt) for a Markov chain, accurate in every entry."""

import math

import numpy as np

from fluidq.solver.arrays import Floats

_TERMS = 18


def transition_matrix(generator: Floats, time: float) -> Floats:
    """A Taylor series of Q + λI, which has no negative entry, over a short step; then squares.

    Each row is scaled back to a sum of 1, so rounding does not grow with the time. The diagonal of
    `generator` is ignored. Source: Xue and Ye (2013), essentially non-negative matrices.
    """
    identity = np.eye(len(generator))
    jumps = generator * (1 - identity)
    leaving = jumps.sum(axis=1)
    if not (time and leaving.any()):
        return identity
    # Enough steps that even the longest path takes few jumps in each.
    squarings = max(math.ceil(math.log2(time) + math.log2(leaving.max())), 0)
    squarings += math.ceil(math.log2(len(generator)))
    step = (jumps + np.diag(leaving.max() - leaving)) * math.ldexp(time, -squarings)
    matrix = identity
    for order in range(_TERMS, 0, -1):
        matrix = identity + step @ matrix / order
    for _ in range(squarings):
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix = matrix @ matrix
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
