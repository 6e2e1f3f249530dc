"""A regime cut down to some of its states, and made into a slab. A jump to any other kills."""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.model import Regime
from fluidq.solver.regime.censoring import CensoredRegime, censor, fastest_mode
from fluidq.solver.regime.doubling import Doubling, finite_doubling, infinite_doubling, out_of_range
from fluidq.solver.regime.killed_slab import bounded, half_line
from fluidq.solver.regime.slab import Slab
from fluidq.solver.tolerances import UNDERFLOW


@dataclass(frozen=True, eq=False)
class RestrictedRegime:
    """The regime above `border`. Arrays cover `states`; a jump to any other state is `lost`."""

    border: int
    width: float
    states: Indices
    generator: Floats
    rates: Floats
    variances: Floats
    lost: Floats

    @classmethod
    def of(cls, border: int, regime: Regime, live: Mask) -> "RestrictedRegime":
        rows = regime.generator[live]
        parts = rows[:, live], regime.rates[live], regime.variances[live]
        width = regime.upper - regime.lower
        return cls(border, width, np.flatnonzero(live), *parts, rows[:, ~live].sum(axis=1))

    def censored(self, discount: Floats | None = None) -> CensoredRegime:
        """One censored regime, or one for each row of killing rates by state."""
        if discount is not None or self.lost.any():
            discount = self.lost[None] + (0.0 if discount is None else discount)
        count = 1 if discount is None else len(discount)
        generator, rates, variances = (
            np.broadcast_to(part, (count, *part.shape))
            for part in (self.generator, self.rates, self.variances)
        )
        censored = censor(generator, rates, variances, discount)
        if censored.brownian:
            # A Brownian state stays in a thin slab for a time of width²/σ², which must be a float.
            width = 1 / fastest_mode(censored).max()
            if width / self.variances.max() * width < UNDERFLOW:
                raise out_of_range()
        return censored

    def discounted(self, s: Floats, clock_rates: Floats | float = 1.0) -> CensoredRegime:
        """One for each abscissa of a transform, on a clock that has these rates by state."""
        return self.censored(s[:, None] * clock_rates * np.ones(len(self.states)))

    def doubling(self) -> Doubling:
        """An unbounded regime has one only if it drifts downward."""
        if math.isfinite(self.width):
            return finite_doubling(self.censored(), np.array([self.width]))
        return infinite_doubling(self.censored())

    def slab(self, escaping: Mask) -> Slab:
        """`escaping` marks the model's states that may cross an unbounded regime."""
        censored = self.censored()
        if math.isfinite(self.width):
            return bounded(censored, self.width)
        return half_line(censored, escaping[self.states[censored.up_states]])[0]
