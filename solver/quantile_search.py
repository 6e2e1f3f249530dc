"""The search for quantiles of any distribution that can give its two tails."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from fluidq.solver.arrays import Floats
from fluidq.solver.tolerances import TINY

Tails = Callable[[Floats], tuple[Floats, Floats]]
"""From values x of 0 or more to P(X ≤ x) and P(X > x)."""

_TOLERANCE = 1e-13


@np.errstate(all="ignore")
def least_levels(
    tails: Tails, shares: Floats, typical: float, top: float = math.inf, atoms: ArrayLike = ()
) -> Floats:
    """For each share below 1, the least x with P(X ≤ x) ≥ share; `top` if none below that does.

    The root is sought on the logarithm of the smaller tail, so that a share near 0 or 1 keeps its
    digits. It is bracketed by secant steps from the `typical` value, and then found by
    Chandrupatla's (1997) method. `atoms` lists the values with a point mass, in ascending order.
    """

    def excess(points: Floats, shares: Floats) -> Floats:
        cdf, ccdf = np.maximum(tails(points), TINY)
        return np.asarray(np.log(np.where(shares < 0.5, cdf / shares, (1 - shares) / ccdf)))

    levels = np.zeros(len(shares))
    at_zero = excess(levels, shares)
    if not len(sought := np.flatnonzero((shares < 1) & (at_zero < 0))):
        return levels
    shares, low, at_low = shares[sought], levels[sought], at_zero[sought]
    high, widest = np.full(len(sought), min(max(typical, TINY), top), float), 16.0
    while (short := ((at_high := excess(high, shares)) < 0) & (high < top)).any():
        # The secant hardly overshoots, which matters where the cost grows with x. A heavy tail
        # needs ever longer strides.
        secant = high + (high - low) * at_high / (at_low - at_high)
        stride = np.clip(np.nan_to_num(1.02 * secant / high, nan=widest), 1.25, widest)
        stride = np.where(at_high > at_low, stride, widest) ** max(math.log(widest, 256), 1)
        low, at_low = np.where(short, high, low), np.where(short, at_high, at_low)
        high, widest = np.where(short, np.minimum(stride * high, top), high), 2 * widest
    if (within := at_high >= 0).any():
        ends, wanted = (low[within], high[within]), (shares[within],)
        high[within] = find_root(excess, ends, args=wanted, tolerances={"xrtol": _TOLERANCE / 4}).x
    # A search only closes in on a point mass.
    masses = np.append(0.0, atoms)
    nearest = masses[masses.searchsorted(high * (1 + _TOLERANCE), side="right") - 1]
    levels[sought] = np.where(nearest >= high * (1 - _TOLERANCE), nearest, high)
    return levels
