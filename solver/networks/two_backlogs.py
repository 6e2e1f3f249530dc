"""The joint stationary density of two backlogs that share a link by weight.

Class i has the drift dᵢ = its inflow less its weight's share, by the state of its own chain. The
pair (x₁, x₂) moves in three kinds of place:

- In the *interior*, where both classes wait, at (d₁, d₂). The two are independent there, so the
  density P solves a Sylvester equation, A₁P + PA₂ᵀ + (what enters) = 0.
- On an *axis*, where one class is empty and has d ≤ 0. The other then moves at d₁ + d₂.
- At the origin. Its mass is that of the whole backlog at 0, which is known exactly, and what
  leaves it is the source of the equations.

The unknown is the flux from the axes into the interior. One pass through the interior and then
along the axes maps it to itself, and GMRES finds the fixed point.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, schur
from scipy.sparse import csc_array, eye_array, kron, kronsum
from scipy.sparse.linalg import LinearOperator, gmres, splu

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import NumericalFailureError
from fluidq.solver.networks.galerkin_mesh import Mesh

_TOLERANCE = 1e-12
_MOST_PASSES = 600
# LAPACK's Sylvester solver works entry by entry, so larger blocks are split.
_LAPACK_BLOCK = 48


@dataclass(frozen=True, eq=False)
class SharingClass:
    """One class's chain, its drift in each state, and the mesh for its backlog."""

    generator: Floats
    drifts: Floats
    mesh: Mesh


class Marginal(NamedTuple):
    """One class's density as moments on its mesh, and the chance that only the other waits."""

    moments: Floats
    other_alone: float


def marginals(first: SharingClass, second: SharingClass, leaving: Floats) -> list[Marginal]:
    """`leaving[i, j]` is the rate of starts from the origin, with the chains in states i and j."""
    sides = _Side(first, second, leaving), _Side(second, first, leaving.T)
    one, two = sides
    corner = one.entry @ (leaving * np.outer(one.rising, two.rising)) @ two.entry.T

    def passed(flux: Floats, with_source: bool) -> tuple[Floats, list[Floats]]:
        """The interior's density in the Schur bases, and that on each class's empty axis."""
        parts = np.split(flux, [one.flux_size])
        entering = one.entering(parts[0], two) + two.entering(parts[1], one).T
        interior = _sylvester(one.form, two.form, -(entering + corner if with_source else entering))
        return interior, [
            one.on_axis(interior, two, with_source),
            two.on_axis(interior.T, one, with_source),
        ]

    def returned(flux: Floats, with_source: bool = False) -> Floats:
        axes = passed(flux, with_source)[1]
        return np.concatenate([side.leaving(axis) for side, axis in zip(sides, axes, strict=True)])

    size = one.flux_size + two.flux_size
    operator = LinearOperator((size, size), lambda flux: flux - returned(flux), dtype=float)
    source = returned(np.zeros(size), with_source=True)
    flux, _ = gmres(operator, source, rtol=_TOLERANCE, restart=_MOST_PASSES, maxiter=1)
    if not np.linalg.norm(operator @ flux - source) <= 1e3 * _TOLERANCE * np.linalg.norm(flux):
        raise NumericalFailureError(
            "The backlogs of the two classes did not settle. Lower the load, or bring the "
            "classes' periods closer together."
        )
    interior, axes = passed(flux, with_source=True)
    return [
        one.marginal(interior, two, own_axis=axes[0], other_axis=axes[1]),
        two.marginal(interior.T, one, own_axis=axes[1], other_axis=axes[0]),
    ]


class _Side:
    """One class's factor of the interior, A = basis·form·basisᵀ, and the axis where it is empty."""

    def __init__(self, own: SharingClass, other: SharingClass, leaving: Floats) -> None:
        self._mesh, self._other_mesh = own.mesh, other.mesh
        mesh, states, self.rising = own.mesh, len(own.drifts), own.drifts > 0
        moves = kron(own.generator.T, eye_array(mesh.size)) + mesh.transport(own.drifts)
        self.form, self.basis = schur(moves.toarray())
        by_state = self.basis.reshape(states, mesh.size, -1)
        self.entry = (mesh.entry @ by_state).T
        self.mass = by_state[:, :: mesh.degree + 1].sum(axis=(0, 1))

        resting = ~self.rising
        self._exit = -own.drifts[resting, None] * (mesh.exit @ by_state[resting])
        starts = own.generator[np.ix_(resting, self.rising)].T
        reached = starts.any(axis=1)
        self._starts, self._entry = starts[reached], self.entry[:, self.rising][:, reached]
        self.flux_size = len(self._starts) * len(other.drifts) * other.mesh.size

        chains = kronsum(other.generator.T, own.generator[np.ix_(resting, resting)].T)
        drifts = np.add.outer(own.drifts[resting], other.drifts).ravel()
        along = kron(chains, eye_array(other.mesh.size), "csr") + other.mesh.transport(drifts)
        self._axis = splu(csc_array(-along)) if resting.any() else None
        self._source = np.kron(leaving[resting], other.mesh.entry)

    def entering(self, flux: Floats, other: "_Side") -> Floats:
        """A flux from this class's axis, in the Schur bases of the interior."""
        return np.asarray(self._entry @ (flux.reshape(-1, len(other.basis)) @ other.basis))

    def on_axis(self, interior: Floats, other: "_Side", with_source: bool) -> Floats:
        """The density there: a row for each state of this class that can rest."""
        arriving = self._exit @ interior @ other.basis.T + with_source * self._source
        return (
            self._axis.solve(arriving.ravel()).reshape(arriving.shape) if self._axis else arriving
        )

    def leaving(self, axis: Floats) -> Floats:
        return np.ravel(self._starts @ axis)

    def marginal(
        self, interior: Floats, other: "_Side", own_axis: Floats, other_axis: Floats
    ) -> Marginal:
        by_state = self.basis @ (interior @ other.mass) + other_axis.sum(axis=0)
        alone = own_axis[:, :: self._other_mesh.degree + 1].sum()
        return Marginal(by_state.reshape(-1, self._mesh.size).sum(axis=0), float(alone))


def _sylvester(left: Floats, right: Floats, known: Floats) -> Floats:
    """Solves left·X + X·rightᵀ = known, for real Schur forms, by halving the larger side."""
    if len(left) < len(right):
        return _sylvester(right, left, known.T).T
    if len(left) <= _LAPACK_BLOCK:
        solution, scale, _ = lapack.dtrsyl(left, right, known, tranb="T")
        return np.asarray(solution / scale)
    half = len(left) // 2
    half += bool(left[half, half - 1])  # A complex pair's 2×2 block stays whole.
    lower = _sylvester(left[half:, half:], right, known[half:])
    upper = _sylvester(left[:half, :half], right, known[:half] - left[:half, half:] @ lower)
    return np.vstack((upper, lower))
