"""Grows the small basis on which a large multiplexer is solved."""

import math
from collections.abc import Callable

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.large.modes import Modes, modes_of
from fluidq.solver.large.product import Product
from fluidq.solver.large.profile import Profile
from fluidq.solver.large.resolvent import Resolvent
from fluidq.solver.large.schur_forms import Complexes
from fluidq.solver.large.subspace import Subspace
from fluidq.solver.stationary.checks import require_finite
from fluidq.solver.tolerances import UNDERFLOW

_SHIFT_RATIO = 10.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_BATCH_ENTRIES = 4_000_000
_USUAL_ROUNDS = 5
_E_FOLDS, _PROBES = 100, np.append(0.0, 2.0 ** -np.arange(16))


class Projection:
    """A rational Krylov method for D u′ = S u. `rounds` holds the modes after each round.

    A projected solution u leaves the residual ρ = S u − D u′, and the Laplace transform of its
    error is (zD − S)⁻¹ρ(z), but for what the boundaries reflect. Each round adds that correction
    to the basis, for z = σ + it with t on a geometric grid across the spectrum: σ = −γ for the
    decaying modes, so that a far tail counts, and σ = 0 for the growing ones. Each round's grid
    falls into the gaps of the earlier ones. (For a matrix function, see Güttel, Rational Krylov
    approximation of matrix functions, 2013.)
    """

    def __init__(
        self, product: Product, most_vectors: int, progress: Callable[[float], None]
    ) -> None:
        self.product, self._progress = product, progress
        self.space = Subspace(product, most_vectors)
        seeds = np.array([product.perron, product.root])
        self.space.extend(np.vstack((seeds[0], seeds * product.drifts)))
        self.rounds: list[Modes] = [modes_of(self.space)]
        self._resolvent = Resolvent(product)

    def enrich(self, profile: Profile) -> bool:
        """One more round, from the `profile` of the last, unless the basis has no room for it."""
        if not self.space.is_complete:
            shifts, weights = self._transforms(profile)
            if not self.space.has_room(2 * len(shifts)):
                return False
            self.space.extend(self._corrections(shifts, self._residuals(profile.modes, weights)))
        self.rounds.append(modes_of(self.space, seed=len(self.rounds)))
        return True

    def edge_share(self, profile: Profile) -> float:
        """The greatest share of |u(y)|², at any level y, on the edge of the kept states.

        The way up to a level 2y and the way back both pass y, so this is about the share of
        P(X > 2y) that touches the edge.
        """
        if not len(self.product.edge):
            return 0.0
        top = min(profile.buffer / 2, _E_FOLDS / profile.modes.rates[0].real)
        rows = np.array([profile.coordinates(top * share) for share in _PROBES])
        rows /= abs(rows).max(axis=1, keepdims=True)
        return float((self.space.squares_on(self.product.edge, rows) / np.vecdot(rows, rows)).max())

    def _corrections(self, shifts: Complexes, residuals: Floats) -> Floats:
        """Rows of real parts, and then of imaginary parts. They take the residuals' place."""
        real, imaginary = np.split(residuals, 2)
        batches = math.ceil(len(shifts) / max(_BATCH_ENTRIES // self.product.tensor_size, 1))
        for done, batch in enumerate(np.array_split(np.arange(len(shifts)), batches), 1):
            solved = self._resolvent(shifts[batch], real[batch] + 1j * imaginary[batch])
            real[batch], imaginary[batch] = solved.real, solved.imag
            rounds = len(self.rounds) - 1 + done / batches
            self._progress(1 - math.exp(-2 * rounds / _USUAL_ROUNDS))
        # Skipping an overflowed residual would stop the refinement and look like convergence.
        require_finite(residuals)
        return residuals

    def _transforms(self, profile: Profile) -> tuple[Complexes, Complexes]:
        """The shifts, and for each a row of every mode's weight in the transform there."""
        rates, decaying = profile.modes.rates, profile.modes.decaying
        slowest = self.product.load.decay_rate
        gaps = abs(np.append(rates[1:decaying] - slowest, rates[decaying:]))
        high = 3 * max(self.product.fastest_rate, slowest)
        low = max(gaps.min(initial=high), 1e-20 * high) / 4
        offset = (len(self.rounds) - 1) * _GOLDEN % 1
        steps = np.arange(offset, max(math.log(high / low, _SHIFT_RATIO), 1))
        heights = 1j * high / _SHIFT_RATIO**steps
        shifts, amounts = heights - slowest, np.outer(np.ones(len(steps)), profile.amounts)
        amounts[:, decaying:] = 0.0
        if abs(profile.amounts[decaying:]).max(initial=0.0) > UNDERFLOW:
            shifts = np.append(shifts, heights / math.sqrt(_SHIFT_RATIO))
            amounts = np.vstack((amounts, profile.amounts - amounts))
        amounts /= abs(amounts).max(axis=1, keepdims=True)
        return shifts, amounts * abs(shifts)[:, None] / (shifts[:, None] + rates)

    def _residuals(self, modes: Modes, weights: Complexes) -> Floats:
        """Σ weight·(S + rate·D)·mode, by state: rows of real parts, then of imaginary parts."""
        slopes = (weights * modes.rates) @ modes.vectors.T
        residuals = self.space.expand(np.vstack((slopes.real, slopes.imag)))
        residuals *= self.product.drifts
        shapes = weights @ modes.shapes.T
        for rows, part in zip(np.split(residuals, 2), (shapes.real, shapes.imag), strict=True):
            for residual, shape in zip(rows, self.space.expand(part), strict=True):
                residual += self.product.generator @ shape
        return residuals
