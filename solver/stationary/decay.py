"""The η of the e^(−ηx) tail in an infinite buffer, for each regime of a doubling."""

import numpy as np

from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.linalg.communicating_classes import reachable_in_each
from fluidq.solver.regime.doubling import Doubling

_POWER_STEPS = 12


def tail_states(doubling: Doubling, entering: Mask) -> Mask:
    """The up states that occur in the tail, given those that enter the last regime."""
    censored = doubling.thin.censored
    start = np.zeros(censored.rates.shape, bool)
    start[:, : censored.ups] = entering
    return reachable_in_each(censored.generator, start)[:, : censored.ups]


def decay_rates(doubling: Doubling, states: Mask) -> list[float | None]:
    """From the Perron root of exp(Kx) at a far x, which is exact however stiff K is."""
    has_tail, (count, ups) = np.asarray(states.any(axis=1)), states.shape
    if not has_tail.any():
        return [None] * count
    pairs = states[:, :, None] & states[:, None, :]
    flows, steps, unset = np.ones(pairs.shape), np.zeros(count, int), has_tail.copy()
    for step in reversed(range(len(doubling.middles))):
        flow = doubling.middles[step][:, :ups, :ups] * pairs
        chosen = unset & (flow.max(axis=(1, 2)) > 1e-120) if step else unset
        flows[chosen], steps[chosen], unset = flow[chosen], step, unset & ~chosen
        if not unset.any():
            break
    peaks = flows.max(axis=(1, 2))
    roots = np.log(_perron_roots(flows / peaks[:, None, None])) + np.log(peaks)
    rates = (-roots / np.ldexp(doubling.thin.width, steps)).tolist()
    return [rate if has else None for rate, has in zip(rates, has_tail, strict=True)]


def _perron_roots(matrices: Floats) -> Floats:
    vectors = matrices.sum(axis=1)
    for _ in range(_POWER_STEPS):
        images = np.vecmat(vectors, matrices)
        bounds, counted = images / vectors, vectors > 0
        roots: Floats = bounds.max(axis=1, where=counted, initial=0.0)
        loose = ~(bounds.min(axis=1, where=counted, initial=np.inf) > (1 - 1e-11) * roots)
        if not (loose := loose | (roots == 0)).any():
            return roots
        vectors = images / images.max(axis=1, keepdims=True)
    roots[loose] = abs(np.linalg.eigvals(matrices[loose])).max(axis=1)
    return roots
