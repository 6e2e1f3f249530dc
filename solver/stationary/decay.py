"""The η of the e^(−ηx) tail in an infinite buffer."""

import math

import numpy as np

from solver.arrays import Floats, Mask
from solver.kernels.classes import reachable
from solver.kernels.ladder import Ladder

_POWER_STEPS = 12


def tail_states(ladder: Ladder, entering: Mask) -> Mask:
    """The up states that occur in the tail, given those that enter the last regime."""
    motion = ladder.thin.motion
    start = np.zeros(motion.size, bool)
    start[: motion.ups] = entering
    return reachable(motion.generator[0], start)[: motion.ups]


def decay_rate(ladder: Ladder, states: Mask) -> float | None:
    """From the Perron root of exp(Kx) at a far x, which is exact however stiff K is."""
    if not states.any():
        return None
    chosen = np.flatnonzero(states)
    for rung in reversed(range(len(ladder.middles))):
        flow = ladder.middles[rung][0].take(chosen, axis=0).take(chosen, axis=1)
        if (peak := flow.max()) > 1e-120:
            break
    root = math.log(_perron_root(flow / peak)) + math.log(peak)
    return -root / math.ldexp(ladder.thin.width[0], rung)


def _perron_root(matrix: Floats) -> float:
    vector = matrix.sum(axis=0)
    for _ in range(_POWER_STEPS):
        image = vector @ matrix
        bounds = (image / vector)[vector > 0]
        if bounds.min() > (1 - 1e-11) * bounds.max():
            return float(bounds.max())
        vector = image / image.max()
    return float(abs(np.linalg.eigvals(matrix)).max())
