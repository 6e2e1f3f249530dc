"""A first-order slab by one step of the trapezoidal rule.

The mean density m across it solves m·(2|R|/width − Q) = entry·2|R|/width. That is no true slab,
but doubling it leads to the true returns of a half-line, whatever its width (Guo, Lin and Xu,
2006). Up to a width of 2·min |rᵢ/qᵢᵢ| no flux is negative.
"""

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.linalg.mmatrix import diagonal, inverse
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.regime.slab import Slab, reward_rates


def trapezoid(censored: CensoredRegime, width: float | Floats) -> Slab:
    """`width` is one for all regimes of the stack, or one for each."""
    ups, speed = censored.ups, abs(censored.rates)
    widths = np.full(len(speed), width)
    exit_rates = 2 * speed / widths[:, None]
    slack = exit_rates if censored.killing is None else exit_rates + censored.killing
    # In a unit of time near that in the slab. Otherwise a product of two such times may underflow.
    unit = np.ldexp(1.0, -np.frexp(exit_rates.max(axis=1))[1])[:, None]
    times = inverse(censored.generator * unit[..., None], slack * unit) * (2 * speed[..., None])
    fluxes = np.ascontiguousarray(times * (exit_rates * unit)[:, None])
    diagonal(fluxes)[...] -= speed
    rewards = times @ (reward_rates(censored) * unit[..., None])
    parts = (fluxes[..., :ups], rewards, fluxes[..., ups:])
    return Slab(censored, widths, np.concatenate(parts, axis=-1))
