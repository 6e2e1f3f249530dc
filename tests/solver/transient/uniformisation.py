"""P(X(t) > x) in a first-order queue with one regime and no ceiling, started empty.

Sericola (1998), transient analysis of stochastic fluid models. Given n jumps of the uniformised
chain, the tail is a polynomial between each two rays x = rt, and its Bernstein coefficients obey a
recursion of convex sums. So it is exact on the kinks and in the far tail, and uses no transform.
"""

import numpy as np
from scipy import signal, stats


def exact_tails(generator, rates, law, times, levels):
    """By time and level."""
    generator, rates = np.array(generator, float), np.array(rates, float)
    pace = -generator.diagonal().min()
    jumps, rays = np.eye(len(rates)) + generator / pace, np.unique([0, *rates[rates > 0]])
    slopes = np.divide.outer(levels, times).T
    wedge = np.minimum(rays.searchsorted(slopes, side="right"), len(rays) - 1) - 1
    share = np.minimum((slopes - rays[wedge]) / np.diff(rays)[wedge], 1)[..., None]
    mean = pace * max(times)
    tails, moved = np.zeros(slopes.shape), np.zeros((len(rays) - 1, 0, len(rates)))
    for count in range(int(mean + 14 * np.sqrt(mean)) + 40):
        coefficients = _next_coefficients(moved, law, rates, rays)
        basis = stats.binom.pmf(np.arange(count + 1), count, share)
        given = (basis * coefficients.sum(axis=2)[wedge]).sum(axis=-1)
        tails += stats.poisson.pmf(count, pace * np.array(times))[:, None] * given
        moved, law = coefficients @ jumps, law @ jumps
    return tails * (slopes < rays[-1])


def _next_coefficients(moved, law, rates, rays):
    """By wedge, order and state. Fast states run upward from level 0, and slow ones downward."""
    found = np.zeros((len(moved), moved.shape[1] + 1, len(rates)))
    for state, rate in enumerate(rates):
        edge = law[state]
        for wedge in np.flatnonzero(rays[1:] <= rate):
            kept = (rate - rays[wedge + 1]) / (rate - rays[wedge])
            found[wedge, :, state] = _blend(edge, kept, moved[wedge, :, state])
            edge = found[wedge, -1, state]
        edge = 0.0
        for wedge in np.flatnonzero(rays[:-1] >= rate)[::-1]:
            kept = (rays[wedge] - rate) / (rays[wedge + 1] - rate)
            found[wedge, ::-1, state] = _blend(edge, kept, moved[wedge, ::-1, state])
            edge = found[wedge, 0, state]
    return found


def _blend(first, kept, others):
    return signal.lfilter([1], [1, -kept], np.append(first, (1 - kept) * others))
