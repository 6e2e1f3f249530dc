"""The backlog of one of two classes that share a link by weight, with its error estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_levels, read_probabilities
from fluidq.solver.arrays import Floats, Mask
from fluidq.solver.errors import Notice, NumericalFailureError
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.networks.backlog import Backlog
from fluidq.solver.networks.galerkin_mesh import Mesh
from fluidq.solver.networks.two_backlogs import Marginal, SharingClass, marginals
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.stationary.solution import Solution

METHOD = "discontinuous Galerkin on the two backlogs"

_FIRST_DEGREE, _LAST_DEGREE = 3, 6
# A solve with so many unknowns, or with one class's matrix of this size, takes a few seconds.
_MOST_UNKNOWNS, _MOST_ORDER = 450_000, 1200
# The degree is raised while a figure's relative error is above these.
_MEAN_GOAL, _TAIL_GOAL = 5e-3, 1e-2
# Beyond this relative error a tail is given as an upper bound, and a mean not at all.
_UNRESOLVED = 0.1
# The factor on the change from the degree before, which is itself several times the error.
_SAFETY = 2.0
_POINTS_PER_CELL = 9
# What all degrees share: the end of the mesh, and the tolerance of the equations.
_LEAST_ERROR = 1e-6
# As a share of P(any backlog): below this no degree resolves a tail, so none is tried.
_LEAST_RESOLVED = 1e-9


class JointDensity:
    """Both classes' marginals at two degrees in a row. Their difference estimates the error."""

    def __init__(
        self, chains: Sequence[tuple[Floats, Floats, Floats]], leaving: Floats, total: Solution
    ) -> None:
        """`chains` has each class's generator, drifts and cell edges."""
        self._chains, self._leaving, self.total = chains, leaving, total
        self.degree = _FIRST_DEGREE
        self.levels = [self._solved(self.degree - 1), self._solved(self.degree)]
        while max(error / mean for mean, error in self.means()) > _MEAN_GOAL and self.refine():
            pass

    def refine(self) -> bool:
        """Raises the degree by one, unless that would take too long."""
        orders = [len(d) * (len(edges) - 1) * (self.degree + 2) for _, d, edges in self._chains]
        if self.degree == _LAST_DEGREE or math.prod(orders) > _MOST_UNKNOWNS:
            return False
        if max(orders) > _MOST_ORDER:
            return False
        self.degree += 1
        self.levels = [self.levels[1], self._solved(self.degree)]
        return True

    def means(self) -> list[tuple[float, float]]:
        """Each class's mean and its error, scaled so that they add up to the exact whole."""
        coarse, fine = (np.array([m.mean(d.moments) for m, d in level]) for level in self.levels)
        whole = self.total.measures.mean or 0.0
        # Means converge faster than tails. What the sums miss guards against a chance agreement.
        missed = abs(coarse.sum() / whole - 1) / 4 + _SAFETY * abs(fine.sum() / whole - 1)
        errors = abs(fine - coarse) + (missed + _LEAST_ERROR) * abs(fine)
        means = np.maximum(fine * whole / fine.sum(), np.finfo(float).tiny)
        return list(zip(means.tolist(), errors.tolist(), strict=True))

    def _solved(self, degree: int) -> list[tuple[Mesh, Marginal]]:
        first, second = (SharingClass(q, d, Mesh(edges, degree)) for q, d, edges in self._chains)
        found = marginals(first, second, self._leaving)
        return list(zip((first.mesh, second.mesh), found, strict=True))


@dataclass(eq=False)
class SharedBacklog(Backlog):
    """It is at least that of the queue `alone`, and at most that of each queue in `ceilings`."""

    joint: JointDensity
    index: int
    alone: Solution
    ceilings: Sequence[Solution]
    _tail_error: float = field(default=0.0, init=False)
    _unresolved_from: float = field(default=math.inf, init=False)

    def __post_init__(self) -> None:
        if not self.mean_error <= _UNRESOLVED * self.mean:
            raise NumericalFailureError(
                f"The backlog of {self.name} did not settle, so it is withheld. Bring the classes' "
                "periods closer together, or use fewer states."
            )

    @property
    def mean(self) -> float:
        return self.joint.means()[self.index][0]

    @property
    def mean_error(self) -> float:
        return self.joint.means()[self.index][1]

    @property
    def prob_empty(self) -> float:
        return self._prob_empty()[0]

    @property
    def prob_empty_error(self) -> float:
        return self._prob_empty()[1]

    def ccdf(self, levels: ArrayLike) -> Estimate:
        points = read_levels(levels)
        self._refine_for(points)
        found, unresolved = self._tail(points)
        self._note(points, found, unresolved)
        values = found.values.copy()
        order = points.argsort()
        values[order] = np.minimum.accumulate(values[order])
        return Estimate(values, found.errors + found.values - values)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        shares = read_probabilities(probabilities)
        degree = 0
        while degree != self.joint.degree:
            degree, levels = self.joint.degree, self._levels_at(shares, 0)
            self._refine_for(inner := levels[(shares < 1) & (levels > 0)])
        self._note(inner, *self._tail(inner))
        return levels

    def quantile_errors(self, probabilities: ArrayLike) -> Floats:
        shares = read_probabilities(probabilities)
        low, middle, high = (self._levels_at(shares, side) for side in (-1, 0, 1))
        errors, inner = np.zeros(len(shares)), shares < 1
        errors[inner] = np.maximum(high[inner] - middle[inner], middle[inner] - low[inner])
        return errors

    def errors(self, probabilities: Sequence[float]) -> dict[str, object]:
        return {
            "mean_error": self.mean_error,
            "prob_empty_error": self.prob_empty_error,
            "quantile_errors": self.quantile_errors(probabilities),
        }

    @property
    def error(self) -> float:
        return max(self.mean_error / self.mean, self._tail_error)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        detail = (
            f"The figures of {self.name} come from a grid. Its mean is right to about "
            f"{self.mean_error / self.mean:.0e} of its size"
        )
        tails = f", and its resolved tail to {self._tail_error:.0e}." if self._tail_error else "."
        found = Notice("approximate", detail + tails)
        if math.isinf(self._unresolved_from):
            return (found,)
        detail = (
            f"The grid does not resolve the tail of {self.name} at {self._unresolved_from:.6g} "
            "and further out. Its ccdf and quantiles there are upper bounds, and may be far too "
            "large."
        )
        return found, Notice("unresolved_tail", detail)

    def _prob_empty(self) -> tuple[float, float]:
        coarse, fine = (level[self.index][1].other_alone for level in self.joint.levels)
        waiting, _ = self._estimate(np.zeros(1))
        # Masses that add up to 1 in truth: at the origin, with the other class alone, and the rest.
        value = min(self.joint.total.measures.prob_empty + max(fine, 0.0), 1.0)
        return value, _SAFETY * abs(fine - coarse) + abs(1 - value - float(waiting[0]))

    def _estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """The grid's tail, and its error: the greatest change of degree anywhere in that cell."""
        (coarse, old), (mesh, new) = (level[self.index] for level in self.joint.levels)
        top = mesh.edges[-1]
        probes = np.ravel(np.linspace(mesh.edges[:-1], mesh.edges[1:], _POINTS_PER_CELL, axis=1))
        changes = abs(mesh.tail(new.moments, probes) - coarse.tail(old.moments, probes))
        by_cell = _SAFETY * changes.reshape(-1, _POINTS_PER_CELL).max(axis=1)
        inside = np.clip(points, 0.0, top)
        values = mesh.tail(new.moments, inside)
        # An error made in a lower cell scales all the tail above it.
        carried = self.mean_error / self.mean * abs(values)
        dropped = 10 * self._ceiling(np.array([top]))
        return values, by_cell[mesh.cell_of(inside)] + carried + dropped

    def _ceiling(self, points: Floats) -> Floats:
        return np.asarray(np.min([queue.curves(points).ccdf for queue in self.ceilings], axis=0))

    def _tail(self, points: Floats) -> tuple[Estimate, Mask]:
        """The tail, and a mask of where it is not resolved. There it is an upper bound."""
        values, errors = self._estimate(points)
        mesh = self.joint.levels[1][self.index][0]
        at_edges = np.minimum.accumulate(np.add(*self._estimate(mesh.edges[:-1])))
        upper = np.min([self._ceiling(points), values + errors, at_edges[mesh.cell_of(points)]], 0)
        lower = np.maximum(self.alone.curves(points).ccdf, values - errors)
        upper = np.maximum(upper, lower)
        values = np.clip(values, lower, upper)
        unresolved = np.maximum(upper - values, values - lower) > _UNRESOLVED * values
        values = np.where(unresolved, upper, values)
        return Estimate(values, np.maximum(upper - values, values - lower)), unresolved

    def _refine_for(self, points: Floats) -> None:
        least = _LEAST_RESOLVED * self.joint.total.occupancy.sum()
        while len(points):
            found, _ = self._tail(points)
            is_rough = (found.errors > _TAIL_GOAL * found.values) & (found.values > least)
            if not (is_rough.any() and self.joint.refine()):
                return

    def _note(self, points: Floats, found: Estimate, unresolved: Mask) -> None:
        """Keeps what `error` and `warnings` must tell of these figures."""
        known = ~unresolved & (found.values > 0)
        shares = found.errors[known] / found.values[known]
        self._tail_error = max(self._tail_error, float(shares.max(initial=0.0)))
        self._unresolved_from = float(points[unresolved].min(initial=self._unresolved_from))

    def _levels_at(self, shares: Floats, side: int) -> Floats:
        """The quantiles of the tail, moved by `side` times its error."""

        def tails(points: Floats) -> tuple[Floats, Floats]:
            found, unresolved = self._tail(points)
            ccdf = found.values + side * found.errors * ((side < 0) | ~unresolved)
            return 1 - ccdf, ccdf

        levels = least_levels(tails, shares, self.mean) if len(shares) else np.zeros(0)
        return np.where(shares == 1, math.inf, levels)
