"""A small basis whose vectors each lie on one side, and the queue's equation projected on it."""

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.large.product import Product

# A unit vector joins the basis only if its part outside the basis is longer than this.
_NEW = 1e-6
_BLOCK_ENTRIES = 8_000_000


class Subspace:
    """Orthonormal rows V, with `drift` = V·D·Vᵀ, `generator` = V·S·Vᵀ and `root` = V·√π.

    Each vector lies on the rising, the falling or the resting states alone, as `signs` tells by
    `Product.sides`. The projected equation is thus a fluid queue's again, with well-posed
    boundary conditions. Each side's part of √π is in the basis, so fluid is conserved.
    """

    def __init__(self, product: Product, most: int) -> None:
        self.product = product
        self.signs: Indices = np.zeros(0, np.intp)
        self.drift, self.generator, self.root = np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0)
        lengths = [side.stop - side.start for side in product.sides]
        # Memory is spent only on the rows that get written.
        self._rows = [np.empty((min(most, length), length)) for length in lengths]
        self._counts = [0, 0, 0]
        self._columns = [product.generator[:, side] for side in product.sides]
        self.extend(product.root[None])

    @property
    def size(self) -> int:
        return len(self.signs)

    @property
    def is_complete(self) -> bool:
        return self.size == self.product.size

    def has_room(self, count: int) -> bool:
        """Whether so many more vectors would fit on each side."""
        pairs = zip(self._counts, self._rows, strict=True)
        return all(min(used + count, rows.shape[1]) <= len(rows) for used, rows in pairs)

    def extend(self, vectors: Floats) -> None:
        """Adds what is new in each side's part of these rows, as far as there is room."""
        for block in np.array_split(vectors, min(vectors.size // _BLOCK_ENTRIES + 1, len(vectors))):
            for sign, side in enumerate(self.product.sides):
                room = len(self._rows[sign]) - self._counts[sign]
                if room and len(fresh := _orthonormal(block[:, side], self._basis(sign))[:room]):
                    self._append(sign, fresh)

    def expand(self, coordinates: Floats) -> Floats:
        """From rows of coordinates, which may end early, to rows by state."""
        signs = self.signs[: coordinates.shape[1]]
        vectors = np.empty((len(coordinates), self.product.size))
        for sign, side in enumerate(self.product.sides):
            own = coordinates[:, signs == sign]
            np.matmul(own, self._rows[sign][: own.shape[1]], out=vectors[:, side])
        return vectors

    def squares_on(self, states: Indices, coordinates: Floats) -> Floats:
        """For each row of coordinates, the sum of its vector's squares on these states."""
        total = np.zeros(len(coordinates))
        for sign, side in enumerate(self.product.sides):
            columns = states[(states >= side.start) & (states < side.stop)] - side.start
            values = coordinates[:, self.signs == sign] @ self._basis(sign)[:, columns]
            total += np.vecdot(values, values)
        return total

    def _basis(self, sign: int) -> Floats:
        return self._rows[sign][: self._counts[sign]]

    def _append(self, sign: int, fresh: Floats) -> None:
        product, side, old = self.product, self.product.sides[sign], self.size
        self._rows[sign][self._counts[sign] :][: len(fresh)] = fresh
        self._counts[sign] += len(fresh)
        self.signs = np.append(self.signs, np.full(len(fresh), sign))
        self.root = np.append(self.root, fresh @ product.root[side])
        self.drift, self.generator = (_bordered(m, self.size) for m in (self.drift, self.generator))
        own = self.signs == sign
        self.drift[own, old:] = self._basis(sign) @ (fresh * product.drifts[side]).T
        self.drift[old:] = self.drift[:, old:].T
        self.generator[:, old:] = self._project(self._columns[sign] @ fresh.T, sign)
        if product.load.is_reversible:
            self.generator[old:] = self.generator[:, old:].T
        else:
            self.generator[old:] = self._project(product.generator[side].T @ fresh.T, sign).T

    def _project(self, columns: Floats, origin: int) -> Floats:
        projected = np.empty((self.size, columns.shape[1]))
        for sign, side in enumerate(self.product.sides):
            projected[self.signs == sign] = self._basis(sign) @ columns[side]
        return projected


def _bordered(matrix: Floats, size: int) -> Floats:
    larger = np.zeros((size, size))
    larger[: len(matrix), : len(matrix)] = matrix
    return larger


def _orthonormal(vectors: Floats, basis: Floats) -> Floats:
    """Block Gram-Schmidt, twice, by the Gram matrix's eigenvectors (Stathopoulos and Wu, 2002)."""
    peaks = abs(vectors).max(axis=1)
    vectors = vectors[peaks > 0] / peaks[peaks > 0, None]
    vectors /= np.sqrt(np.vecdot(vectors, vectors))[:, None]
    for least in (_NEW, 0.1):
        vectors -= (vectors @ basis.T) @ basis
        squares, mixes = np.linalg.eigh(vectors @ vectors.T)
        new = np.flatnonzero(squares > least**2)[::-1]
        vectors = (mixes[:, new] / np.sqrt(squares[new])).T @ vectors
    return np.asarray(vectors)
