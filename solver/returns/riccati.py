"""The equation for first returns: T₁₂ + T₁₁Ψ + ΨT₂₂ + ΨT₂₁Ψ = 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.regime.censoring import CensoredRegime
from fluidq.solver.tolerances import NEGLIGIBLE, TINY


@dataclass(frozen=True, eq=False)
class Riccati:
    """The generator T per unit of level travelled, its first `ups` states being the rising ones.

    T is given by its off-diagonal `rates` and by `slack`, the rate at which paths are lost.
    """

    rates: Floats
    slack: Floats
    ups: int

    @classmethod
    def of(cls, censored: CensoredRegime) -> "Riccati":
        """Dividing by the speeds keeps the probabilities of all paths (Rogers, 1994)."""
        speeds = abs(censored.rates[0])
        rates = censored.generator[0] / speeds[:, None]
        np.fill_diagonal(rates, 0.0)
        slack = (
            np.zeros(censored.size) if censored.killing is None else censored.killing[0] / speeds
        )
        return cls(rates, slack, censored.ups)

    @cached_property
    def leaving(self) -> Floats:
        return np.asarray(self.rates.sum(axis=1) + self.slack)

    @property
    def blocks(self) -> tuple[Floats, Floats, Floats, Floats]:
        """T₁₁, T₁₂, T₂₁ and T₂₂."""
        return self._split(self.rates - np.diag(self.leaving))

    def sides(self, psi: Floats) -> tuple[Floats, Floats]:
        """The equation's positive terms, and its negative ones with their sign turned."""
        t11, t12, t21, t22 = self._split(self.rates)
        gain = t12 + t11 @ psi + psi @ (t22 + t21 @ psi)
        return gain, np.add.outer(self.leaving[: self.ups], self.leaving[self.ups :]) * psi

    def residual(self, psi: Floats) -> float:
        """The worst mismatch of the two sides, each entry relative to its own size."""
        gain, loss = self.sides(psi)
        size = np.maximum(np.maximum(gain, loss), NEGLIGIBLE * self.leaving.max())
        return float((np.abs(gain - loss) / np.maximum(size, TINY)).max())

    def _split(self, matrix: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        up, down = slice(self.ups), slice(self.ups, None)
        return matrix[up, up], matrix[up, down], matrix[down, up], matrix[down, down]


@dataclass(frozen=True, eq=False)
class Root:
    """The least non-negative solution, and the relative size of the last step toward it."""

    psi: Floats
    iterations: int
    error: float
