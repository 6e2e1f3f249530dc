"""Ψ by Newton's method (Guo, 2001): each step solves a Sylvester equation."""

import numpy as np
from scipy.linalg import solve_sylvester

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.returns.riccati import Riccati, Root
from fluidq.solver.tolerances import TINY

_MOST_STEPS = 120
_PATIENCE = 4
# A Schur form spreads rounding over all entries, so smaller ones than this never settle.
_SMALLEST_SHARE = 1e-20


def solve_by_newton(equation: Riccati) -> Root:
    """Start from Ψ = 0 and solve K·H + H·U = −F(Ψ) for each step H, until steps stop shrinking.

    At zero drift the root is double, and each step halves the error.
    """
    t11, t12, t21, t22 = equation.blocks
    psi = np.zeros_like(t12)
    best = Root(psi, 0, np.inf)
    for count in range(1, _MOST_STEPS + 1):
        k = t11 + psi @ t21
        step = solve_sylvester(k, t22 + t21 @ psi, -_residual(equation, psi, k))
        psi = np.clip(psi + step, 0.0, 1.0)
        floor = max(_SMALLEST_SHARE * psi.max(), TINY)
        error = float((np.abs(step) / (psi + floor)).max())
        if error < best.error:
            best = Root(psi, count, error)
        stalled = best.error < 1e-6 and count >= best.iterations + _PATIENCE
        if error <= 4 * EPS or stalled or not np.isfinite(error):
            break
    return best


def _residual(equation: Riccati, psi: Floats, k: Floats) -> Floats:
    """F(Ψ), with row sums that stay accurate where returning is nearly certain.

    Near zero drift F is the square of the error, and its rounding would stop the method at
    1e-8. With z = 1 − Ψ1 and slacks κ, the row sums are −κ₁ − Ψκ₂ − Kz, whose terms are small.
    """
    gain, loss = equation.sides(psi)
    residual, returning = gain - loss, psi.sum(axis=1)
    up_slack, down_slack = np.split(equation.slack, [equation.ups])
    lost, shortfall = up_slack + psi @ down_slack, 1 - returning
    better = lost + np.abs(k) @ np.abs(shortfall) < loss.sum(axis=1)
    correction = (-lost - k @ shortfall - residual.sum(axis=1))[better]
    residual[better] += psi[better] * (correction / returning[better])[:, None]
    return residual
