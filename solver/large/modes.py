"""The exponential solutions of the projected equation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, lapack, schur

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.large.product import RESTING, RISING
from fluidq.solver.large.subspace import Subspace

Numbers = NDArray[Any]
"""Real for reversible sources, and complex for others."""

# One eigenvalue problem resolves lengths down to this share of its longest.
_RESOLVED = 1e-5
_NEAR_BALANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Modes:
    """The solutions (bulk·√π + shape)·e^(−rate·x) of D u′ = S u, beside the constant √π.

    `shapes` has a column of coordinates for each mode. The first is the slowest to decay, and as
    many decay as there are rising coordinates. The others grow.
    """

    rates: Numbers
    shapes: Numbers
    bulks: Numbers
    root: Floats
    rising: Mask
    falling: Mask
    mean_drift: float

    @property
    def decaying(self) -> int:
        return int(self.rising.sum())

    @property
    def vectors(self) -> Numbers:
        return self.shapes + np.outer(self.root, self.bulks)


def modes_of(space: Subspace, seed: int = 0) -> Modes:
    """Solves the eigenvalue problem D φ = −length·S φ, for a mean drift m of 0 or less.

    Write φ = α√π + y, with y free of the basis vector that holds most of √π. No net flux passes a
    level, so α = −bᵀy/m with b = D√π, and what is left is (D − bbᵀ/m)·y = −length·S·y, with
    −S positive definite. A rare level thus has a small α that is right to its own size.
    The `seed` shuffles the coordinates, so that each round has rounding errors of its own.
    """
    load, root = space.product.load, space.root
    # At zero mean drift a mode merges with the constant. Rounding alone keeps them apart.
    mean_drift = min(load.mean_drift, -EPS * load.deviation)
    free = np.arange(space.size) != abs(root * (space.signs != RESTING)).argmax()
    moving = np.random.default_rng(seed).permutation(
        np.flatnonzero(free & (space.signs != RESTING))
    )
    resting = free & (space.signs == RESTING)
    lift = np.eye(space.size)[:, moving]
    if resting.any():
        own = space.generator[resting]
        lift[resting] = -np.linalg.solve(own[:, resting], own[:, moving])
    stiffness = -space.generator[moving] @ lift
    drift, flux = space.drift[moving][:, moving], (space.drift @ root)[moving]
    lengths, shapes = _eigenpairs(drift, flux, mean_drift, stiffness, symmetric=load.is_reversible)
    order = np.argsort(-lengths.real)
    decaying = int(np.sum(space.signs == RISING))
    if not load.is_reversible and mean_drift < -_NEAR_BALANCE * load.deviation:
        # A projection that is not symmetric may have a slower mode than the queue has.
        slowest = int(abs(1 / lengths[order[:decaying]] - load.decay_rate).argmin())
        order[[0, slowest]] = order[[slowest, 0]]
    lengths, shapes = lengths[order], shapes[:, order]
    bulks = -(flux @ shapes) / mean_drift
    if -mean_drift < _NEAR_BALANCE * load.deviation:
        # Near zero drift `bulks` is about 0/0 for all but the slowest mode: use another equation.
        rest = (flux @ stiffness @ shapes) * lengths - flux @ drift @ shapes
        bulks[1:] = rest[1:] / (flux @ flux)
    rates = 1 / lengths
    # Rounding may give the shortest lengths the wrong sign.
    rates[(rates.real > 0) != (np.arange(len(rates)) < decaying)] *= -1
    return Modes(
        rates,
        lift @ shapes,
        bulks,
        root,
        space.signs == RISING,
        (space.signs != RISING) & (space.signs != RESTING),
        mean_drift,
    )


def _eigenpairs(
    drift: Floats, flux: Floats, mean_drift: float, stiffness: Floats, *, symmetric: bool
) -> tuple[Numbers, Numbers]:
    """Short lengths drown in the rounding of long ones, so they are solved again on their own.

    Throughout, dualsᵀ·stiffness·shapes = I.
    """
    factor = cholesky((stiffness + stiffness.T) / 2, check_finite=False)
    shapes: Numbers = lapack.dtrtri(factor)[0]
    duals = shapes if symmetric else np.linalg.inv(stiffness @ shapes).T
    lengths: Numbers = np.zeros(0)
    found: list[Numbers] = []
    while shapes.size:
        matrix = duals.T @ drift @ shapes - np.outer(flux @ duals, flux @ shapes / mean_drift)
        values, mixes = np.linalg.eigh(matrix) if symmetric else np.linalg.eig(matrix)
        short = abs(values) < _RESOLVED * abs(values).max()
        lengths = np.append(lengths, values[~short])
        found.append(shapes @ mixes[:, ~short])
        if not symmetric and short.any():
            between = (abs(values[short]).max() + abs(values[~short]).min()) / 2
            duals, shapes = _complement(duals, shapes, matrix, between)
        else:
            duals = shapes = shapes @ mixes[:, short]
    return lengths, np.hstack(found)


def _complement(
    duals: Numbers, shapes: Numbers, matrix: Numbers, least: float
) -> tuple[Numbers, Numbers]:
    """The left and right invariant subspaces of the eigenvalues below `least`, by a Schur form."""
    form, turn, count = schur(matrix, sort=lambda x, y: math.hypot(x, y) < least)
    coupling, scale, _ = lapack.dtrsyl(
        form[:count, :count], form[count:, count:], form[:count, count:], isgn=-1
    )
    left = turn[:, :count] + turn[:, count:] @ coupling.T / scale
    return duals @ left, shapes @ turn[:, :count]
