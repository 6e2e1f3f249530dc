"""Solves (S − zD)·x = b on a product of classes, for several complex z at once."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import block_diag, diags_array
from scipy.sparse.linalg import splu

from fluidq.solver.large.product import Product
from fluidq.solver.large.schur_forms import Complexes, cheapest_forms
from fluidq.solver.large.truncation import KeptClass

_LineSolver = Callable[[Complexes, Complexes], Complexes]


class Resolvent:
    """S − zD is a Kronecker sum of each class's S − zR (Bartels and Stewart, 1972).

    A Schur form makes each class but the largest triangular, and back substitution leaves
    systems along the largest. Eigenvectors would not do: their condition grows exponentially
    with the number of sources. The solve is on the whole tensor, corners included: it only
    proposes basis vectors, so it need not be exact.
    """

    def __init__(self, product: Product) -> None:
        self._product = product
        *short, self._long = product.classes
        self._forms = [cheapest_forms(kept, product.tensor_size) for kept in short]

    def __call__(self, shifts: Complexes, sides: Complexes) -> Complexes:
        """`sides` and the result have a row for each shift, and a column for each state."""
        product = self._product
        bands, turns = [], []
        for forms in self._forms:
            triangles, own = zip(*map(forms.at, shifts.tolist()), strict=True)
            bands.append((np.array(triangles), forms.band))
            turns.append(np.array(own))
        x = np.zeros((len(shifts), *(kept.size for kept in product.classes)), complex)
        for row, side in zip(x, sides, strict=True):
            row.put(product.places, side)
        x = _turned(x, [turn.conj().mT for turn in turns])
        excess = self._long.rates + (product.load.steady_rate - product.load.capacity)
        diagonal = self._long.generator.diagonal() - shifts[:, None] * excess
        _substitute(x, bands, diagonal, _line_solver(self._long, len(shifts)))
        return _turned(x, turns).reshape(len(shifts), -1).take(product.places, axis=1)


def _line_solver(kept: KeptClass, count: int) -> _LineSolver:
    """Solves along the largest class with a given diagonal, for `count` rows as one system."""
    if kept.is_birth_death and kept.size > 1:
        beside = np.tile(np.append(kept.generator.diagonal(1), 0j), count)[:-1]

        def tridiagonal(diagonal: Complexes, sides: Complexes) -> Complexes:
            solved: Complexes = lapack.zgtsv(beside, diagonal.ravel(), beside, sides.ravel())[3]
            return solved.reshape(sides.shape)

        return tridiagonal
    moves = block_diag([kept.generator - diags_array(kept.generator.diagonal())] * count, "csc")

    def sparse(diagonal: Complexes, sides: Complexes) -> Complexes:
        matrix = (moves + diags_array(diagonal.ravel())).tocsc()
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        return np.reshape(factors.solve(sides.ravel()), sides.shape)

    return sparse


def _turned(x: Complexes, turns: Sequence[Complexes]) -> Complexes:
    """Applies to each axis but the last its own matrix for each shift."""
    for axis, turn in enumerate(turns, 1):
        before, after = x.shape[:axis], x.shape[axis + 1 :]
        x = turn[:, None] @ x.reshape(len(x), -1, x.shape[axis], math.prod(after))
        x = x.reshape(*before, -1, *after)
    return x


def _substitute(
    x: Complexes, bands: Sequence[tuple[Complexes, int]], diagonal: Complexes, solve: _LineSolver
) -> None:
    if not bands:
        x[:] = solve(diagonal, x)
        return
    (triangle, band), *inner = bands
    flat = x.reshape(*x.shape[:2], -1)
    for row in reversed(range(x.shape[1])):
        later = slice(row + 1, row + 1 + band)
        flat[:, row] -= (triangle[:, row, None, later] @ flat[:, later])[:, 0]
        _substitute(x[:, row], inner, diagonal + triangle[:, row, row, None], solve)
