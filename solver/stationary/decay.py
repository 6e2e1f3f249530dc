"""The η of the e^(−ηx) tail in an infinite buffer."""

import math

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.linalg.communicating_classes import reachable
from fluidq.solver.regime.doubling import Doubling

_POWER_STEPS = 12


def tail_states(doubling: Doubling, entering: Mask) -> Mask:
    """The up states that occur in the tail, given those that enter the last regime."""
    censored = doubling.thin.censored
    start = np.zeros(censored.size, bool)
    start[: censored.ups] = entering
    return reachable(censored.generator[0], start)[: censored.ups]


def decay_rate(doubling: Doubling, states: Mask) -> float | None:
    """From the Perron root of exp(Kx) at a far x, which is exact however stiff K is."""
    if not states.any():
        return None
    chosen = np.flatnonzero(states)
    for step in reversed(range(len(doubling.middles))):
        flow = doubling.middles[step][0].take(chosen, axis=0).take(chosen, axis=1)
        if (peak := flow.max()) > 1e-120:
            break
    root = math.log(_perron_root(flow / peak)) + math.log(peak)
    return -root / math.ldexp(doubling.thin.width[0], step)


def _perron_root(matrix: Floats) -> float:
    vector = matrix.sum(axis=0)
    for _ in range(_POWER_STEPS):
        image = vector @ matrix
        bounds = (image / vector)[vector > 0]
        if bounds.min() > (1 - 1e-11) * bounds.max():
            return float(bounds.max())
        vector = image / image.max()
    return float(abs(np.linalg.eigvals(matrix)).max())
