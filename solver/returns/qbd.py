"""Ψ from Ramaswami's (1999) quasi-birth-death process, by logarithmic reduction."""

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.mmatrix import inverse
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.returns.riccati import Riccati, Root
from fluidq.solver.tolerances import UNDERFLOW

_MOST_STEPS = 1100


def solve_by_qbd(equation: Riccati) -> Root:
    """Ψ is a block of the QBD's matrix G, which is a sum of non-negative terms.

    After k steps `up` and `down` are the chances of moving 2ᵏ levels. Each inverse is built from
    row sums, so no digit is lost at zero drift, where a step only halves the error.
    """
    up, down, lost = _first_moves(equation)
    ups = equation.ups
    psi, climbed = down[:ups], up[:ups]
    previous = psi
    for count in range(1, _MOST_STEPS + 1):
        # A move up ends in a rising state and a move down in a falling one.
        up_twice, down_twice = up @ up[:ups], down @ down[ups:]
        lost = lost + up @ lost[:ups] + down @ lost[ups:]
        back = np.hstack((down @ up[ups:], up @ down[:ups]))
        visits = inverse(back, up_twice.sum(axis=1) + down_twice.sum(axis=1) + lost)
        up, down, lost = visits @ up_twice, visits @ down_twice, visits @ lost
        step = climbed @ down[:ups]
        psi, climbed = psi + step, climbed @ up[:ups]
        if not (step > np.minimum(EPS * psi, previous) + UNDERFLOW).any():
            return Root(psi, count, EPS)
        previous = step
    raise out_of_range()


def _first_moves(equation: Riccati) -> tuple[Floats, Floats, Floats]:
    """By state, the chances that the QBD next moves up, next moves down, or is lost.

    With P = I + T/ϑ, a rising state moves up with chance ½, and otherwise each state follows P:
    down into a falling state, or into a rising one on the same level.
    """
    ups, size = equation.ups, len(equation.slack)
    # Twice the least ϑ keeps the diagonal of P clear of cancellation.
    theta = 2 * equation.leaving.max()
    follows = np.where(np.arange(size) < ups, 0.5, 1.0)
    jumps = (equation.rates + np.diag(theta - equation.leaving)) * (follows / theta)[:, None]
    up, down, lost = np.eye(size, ups) / 2, jumps[:, ups:], equation.slack * follows / theta
    stays = np.hstack((jumps[:, :ups], np.zeros_like(down)))
    visits = inverse(stays, up.sum(axis=1) + down.sum(axis=1) + lost)
    return visits @ up, visits @ down, visits @ lost
