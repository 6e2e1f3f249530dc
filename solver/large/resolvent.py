"""Solves (S − zD)·x = b on a product of classes, for several complex z at once."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, schur
from scipy.sparse import block_diag, diags_array
from scipy.sparse.linalg import splu

from fluidq.solver.large.product import Product
from fluidq.solver.large.truncation import KeptClass

Complexes = NDArray[np.complex128]


class Resolvent:
    """S − zD is a Kronecker sum of each class's S − zR (Bartels and Stewart, 1972).

    A Schur form makes each class but the largest triangular, and back substitution leaves
    systems along the largest. Eigenvectors would not do: their condition grows exponentially
    with the number of sources. Each z is factored once.
    """

    def __init__(self, product: Product) -> None:
        self._product = product
        *self._short, self._long = product.classes

    def __call__(self, shifts: Complexes, sides: Complexes) -> Complexes:
        """`sides` and the result have a row for each shift, and a column for each state."""
        product = self._product
        forms = list(zip(*map(self._schur_forms, shifts.tolist()), strict=True))
        triangles = [np.array([triangle for triangle, _ in form]) for form in forms]
        turns = [np.array([turn for _, turn in form]) for form in forms]
        x = np.zeros((len(shifts), *(kept.size for kept in product.classes)), complex)
        x.reshape(len(shifts), -1)[:, product.places] = sides
        x = _turned(x, [turn.conj().mT for turn in turns])
        excess = self._long.rates + (product.load.steady_rate - product.load.capacity)
        diagonal = -shifts[:, None] * excess
        _substitute(x, triangles, diagonal, _line_solver(self._long, len(shifts)))
        return _turned(x, turns).reshape(len(shifts), -1).take(product.places, axis=1)

    def _schur_forms(self, shift: complex) -> list[tuple[Complexes, Complexes]]:
        matrices = (c.generator.toarray() - np.diag(shift * c.rates) for c in self._short)
        return [schur(m, "complex", check_finite=False) for m in matrices]


LineSolver = Callable[[Complexes, Complexes], Complexes]


def _line_solver(kept: KeptClass, count: int) -> LineSolver:
    """Solves (S + diag(row))·x = b along the largest class, for `count` rows as one system."""
    if kept.is_birth_death and kept.size > 1:
        own = kept.generator.diagonal()
        beside = np.tile(np.append(kept.generator.diagonal(1), 0j), count)[:-1]

        def tridiagonal(added: Complexes, sides: Complexes) -> Complexes:
            solved = lapack.zgtsv(beside, (own + added).ravel(), beside, sides.ravel())[3]
            return np.reshape(solved, sides.shape)

        return tridiagonal
    blocks = block_diag([kept.generator] * count, "csc")

    def sparse(added: Complexes, sides: Complexes) -> Complexes:
        factors = splu((blocks + diags_array(added.ravel())).tocsc(), "MMD_AT_PLUS_A", 0.01)
        return np.reshape(factors.solve(sides.ravel()), sides.shape)

    return sparse


def _turned(x: Complexes, turns: Sequence[Complexes]) -> Complexes:
    shape, before = x.shape, 1
    for turn in turns:
        x = turn[:, None] @ x.reshape(len(x), before, len(turn[0]), -1)
        before *= len(turn[0])
    return x.reshape(shape)


def _substitute(
    x: Complexes, triangles: Sequence[Complexes], diagonal: Complexes, solve: LineSolver
) -> None:
    if not triangles:
        x[:] = solve(diagonal, x)
        return
    triangle, *inner = triangles
    flat = x.reshape(*x.shape[:2], -1)
    for row in reversed(range(x.shape[1])):
        flat[:, row] -= (triangle[:, row, None, row + 1 :] @ flat[:, row + 1 :])[:, 0]
        _substitute(x[:, row], inner, diagonal + triangle[:, row, row, None], solve)
