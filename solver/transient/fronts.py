"""How soon the level can be anywhere. Before that, a figure is known exactly."""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.passage.discounted_chain import DiscountedChain


def earliest_above(chain: DiscountedChain, levels: Floats) -> Floats:
    """For levels from the start up: the time after which the level may be above each."""
    return _travel(chain, levels, 1)


def earliest_down_to(chain: DiscountedChain, levels: Floats) -> Floats:
    """For levels below the start: the time from which the level may be at or below each."""
    return _travel(chain, levels, -1)


def _travel(chain: DiscountedChain, levels: Floats, sign: int) -> Floats:
    """At the top speed of each regime on the way. A Brownian state has no top speed."""
    domain = chain.domain
    speeds = np.zeros(len(domain.regimes))
    for regime in chain.regimes:
        speeds[regime.border] = np.inf if regime.variances.any() else (sign * regime.rates).max()
    start, times = domain.levels[domain.start], np.zeros(len(levels))
    low, high = np.minimum(levels, start), np.maximum(levels, start)
    for span, speed in zip(domain.regimes, speeds, strict=True):
        distances = np.minimum(high, span.upper) - np.maximum(low, span.lower)
        times += np.where(distances > 0, distances / speed if speed > 0 else np.inf, 0.0)
    return times
