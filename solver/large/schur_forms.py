"""Schur forms of one class's S − zR."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal, schur

from fluidq.solver.large.truncation import KeptClass

Complexes = NDArray[np.complex128]


class SchurForms:
    """S − zR = turn·triangle·turnᴴ, with `band` diagonals in the triangle beside the main one."""

    def __init__(self, kept: KeptClass) -> None:
        self.kept, self.band = kept, kept.size

    def at(self, shift: complex) -> tuple[Complexes, Complexes]:
        """The triangle and the turn."""
        matrix = self.kept.generator.toarray() - np.diag(shift * self.kept.rates)
        return schur(matrix, "complex", check_finite=False)


class TwoStateForms(SchurForms):
    """The closed form for N sources of two states, dropped states included.

    The class's matrix is that of one source acting on N of them (a spin of N/2). So is its
    triangle, which has two diagonals. If one source turns by an angle θ, the class turns by
    Wigner's matrix e^(θG), with G[k + 1, k] = −G[k, k + 1] = √((k + 1)(N − k)). The turn has a row
    for each kept state, and N + 1 columns.
    """

    def __init__(self, kept: KeptClass) -> None:
        self.kept, self.band = kept, 1
        self._seconds = np.arange(kept.chain.count + 1.0)
        self._ladder = np.sqrt(self._seconds[1:] * self._seconds[:0:-1])

    def at(self, shift: complex) -> tuple[Complexes, Complexes]:
        chain, seconds = self.kept.chain, self._seconds
        single = chain.scaled - np.diag(shift * chain.rates)
        first, second = schur(single, "complex", check_finite=False)[1][:, 0]
        angle, phase = np.arctan2(abs(second), abs(first)), np.angle(second) - np.angle(first)
        one = np.array([[abs(first), -abs(second)], [abs(second), abs(first)]])
        one = one * np.array([[1], [np.exp(1j * phase)]])
        own = one.conj().T @ single @ one
        triangle: Complexes = np.diag(seconds[::-1] * own[0, 0] + seconds * own[1, 1])
        triangle += np.diag(self._ladder * own[0, 1], 1)
        speeds, waves = self._spectrum
        rows = slice(self.kept.first, self.kept.first + self.kept.size)
        rotation = ((waves[rows] * np.exp(-1j * angle * speeds)) @ waves.conj().T).real
        turn: Complexes = np.exp(1j * phase * seconds[rows, None]) * rotation
        return triangle, turn

    @cached_property
    def _spectrum(self) -> tuple[NDArray[np.float64], Complexes]:
        """G = waves·diag(−i·speeds)·wavesᴴ."""
        speeds, vectors = eigh_tridiagonal(np.zeros(len(self._seconds)), self._ladder)
        phases: Complexes = np.resize([1, 1j, -1, -1j], len(speeds))
        return np.asarray(speeds, float), np.asarray(phases[:, None] * vectors, complex)


def cheapest_forms(kept: KeptClass, tensor_size: int) -> SchurForms:
    """The closed form saves the QR iteration, and pays for the dropped states in every solve."""
    dropped = (kept.chain.count + 1) / kept.size - 1
    pays = dropped < 1 and dropped * tensor_size * (kept.size + 100) < 25 * kept.size**3
    return TwoStateForms(kept) if kept.chain.size == 2 and pays else SchurForms(kept)
