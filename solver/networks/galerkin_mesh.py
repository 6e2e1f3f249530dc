"""A density on a half-line as polynomials on cells: the upwind discontinuous Galerkin method.

For fluid queues, see Bean, Lewis, Nguyen, O'Reilly and Sunkara (2022).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array, diags_array, kron

from fluidq.solver.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Mesh:
    """A density f is held as its moments ∫ f·P_j over each cell, for j up to `degree`.

    P_j is the Legendre polynomial of the cell. What passes the last of the `edges` is dropped.
    """

    edges: Floats
    degree: int

    @property
    def size(self) -> int:
        return len(self.widths) * (self.degree + 1)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    def transport(self, drifts: Floats) -> csr_array:
        """d(moments)/dt, for one density after another, each moving at its own drift."""
        rising, falling = (diags_array(np.maximum(side * drifts, 0.0)) for side in (1, -1))
        return csr_array(
            kron(rising, self._at_unit_speed(1)) + kron(falling, self._at_unit_speed(-1))
        )

    @cached_property
    def entry(self) -> Floats:
        """The moments of a unit mass just above level 0."""
        return np.pad(self._signs, (0, self.size - self.degree - 1))

    @cached_property
    def exit(self) -> Floats:
        """Takes moments to the density just above level 0."""
        return np.asarray(self.entry * np.tile(self._norms, len(self.widths)) / self.widths[0])

    def mean(self, moments: Floats) -> float:
        cells = moments.reshape(len(self.widths), -1)
        return float(cells[:, 0] @ self.edges[:-1] + (cells[:, 0] + cells[:, 1]) @ self.widths / 2)

    def tail(self, moments: Floats, levels: Floats) -> Floats:
        """The mass above each level, for levels from 0 to the last edge."""
        cells, at = moments.reshape(len(self.widths), -1), self.cell_of(levels)
        later = np.append(np.cumsum(cells[:0:-1, 0])[::-1], 0.0)
        integrals = legendre.legint(cells * self._norms / 2, lbnd=1, axis=1)
        within = 2 * (levels - self.edges[at]) / self.widths[at] - 1
        return np.asarray(later[at] - legendre.legval(within, integrals[at].T, tensor=False))

    def cell_of(self, levels: Floats) -> Indices:
        return np.clip(np.searchsorted(self.edges, levels, "right") - 1, 0, len(self.widths) - 1)

    @cached_property
    def _signs(self) -> Floats:
        """P_j at a cell's lower end. At its upper end each is 1."""
        return np.resize([1.0, -1.0], self.degree + 1)

    @cached_property
    def _norms(self) -> Floats:
        """In a cell of width h, f = Σ norm_j·moment_j·P_j / h."""
        return np.arange(1, 2 * self.degree + 2, 2, dtype=float)

    def _at_unit_speed(self, direction: int) -> Floats:
        """d/dt ∫ f·P_j = ±∫ f·P_j′ − (flux out)·P_j(exit end) + (flux in)·P_j(entry end)."""
        signs, ones = self._signs, np.ones(self.degree + 1)
        leaving, entering = (ones, signs) if direction > 0 else (signs, ones)
        # ∫ P_k·P_j′ is 2 where j − k is odd and positive, and otherwise 0.
        inside = direction * np.tril(1 - np.outer(signs, signs)) - np.outer(leaving, leaving)
        per_width = np.diag(1 / self.widths)
        onward = np.eye(len(self.widths), k=-direction) @ per_width
        passing = np.outer(entering, leaving)
        return np.asarray(
            np.kron(per_width, inside * self._norms) + np.kron(onward, passing * self._norms)
        )
