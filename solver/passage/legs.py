"""A regime of a course, cut down to its live states and made into a slab."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.kernels.ladder import Ladder, finite_ladder, infinite_ladder
from solver.kernels.motion import Motion, censor
from solver.kernels.slab import Slab
from solver.model import Regime
from solver.passage.widening import bounded, half_line


@dataclass(frozen=True, eq=False)
class Leg:
    """The regime above `border`. Arrays cover `states`; a jump to any other state is `lost`."""

    border: int
    width: float
    states: Indices
    generator: Floats
    rates: Floats
    variances: Floats
    lost: Floats

    @classmethod
    def of(cls, border: int, regime: Regime, live: Mask) -> "Leg":
        rows = regime.generator[live]
        parts = rows[:, live], regime.rates[live], regime.variances[live]
        width = regime.upper - regime.lower
        return cls(border, width, np.flatnonzero(live), *parts, rows[:, ~live].sum(axis=1))

    def motion(self, discount: Floats | None = None) -> Motion:
        """One motion, or one for each row of killing rates by state."""
        if discount is not None or self.lost.any():
            discount = self.lost[None] + (0.0 if discount is None else discount)
        count = 1 if discount is None else len(discount)
        generator, rates, variances = (
            np.broadcast_to(part, (count, *part.shape))
            for part in (self.generator, self.rates, self.variances)
        )
        return censor(generator, rates, variances, discount)

    def ladder(self) -> Ladder:
        """An unbounded leg has one only if it drifts downward."""
        if math.isfinite(self.width):
            return finite_ladder(self.motion(), np.array([self.width]))
        return infinite_ladder(self.motion())

    def slab(self, discount: Floats | None, escaping: Mask) -> Slab:
        """`escaping` marks the model's states that may cross an unbounded leg."""
        motion = self.motion(discount)
        if math.isfinite(self.width):
            return bounded(motion, self.width)
        return half_line(motion, escaping[self.states[motion.up_states]])[0]
