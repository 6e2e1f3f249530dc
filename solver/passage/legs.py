"""A regime of a course, cut down to its live states and made into a slab."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import EPS, Floats, Indices, Mask
from solver.kernels.ladder import doublings, finite_ladder, natural_width
from solver.kernels.motion import Motion, censor
from solver.kernels.slab import KILLED, Slab, first_slab
from solver.kernels.thin import thin_slab
from solver.model import Regime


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

    def discounted(self, discount: Floats) -> Slab:
        motion = self.motion(discount)
        if math.isinf(self.width):
            return half_line(motion, np.zeros(motion.ups, bool))[0]
        return finite_ladder(motion, np.full(len(discount), self.width)).slab


def half_line(motion: Motion, escaping: Mask) -> tuple[Slab, int]:
    """An unbounded regime, and the doublings it took. Only `escaping` up states cross it.

    What never comes back must settle too: it may be far less than a rounding error in what does.
    """
    thin = thin_slab(motion, natural_width(motion))
    slab = first_slab(thin)
    before = _outcomes(slab, escaping)
    for count, (wider, _) in enumerate(doublings(slab, thin), start=1):
        after = _outcomes(wider, escaping)
        # Written so that NaN ends the doubling too; the checks on the answer report it.
        if not (abs(after - before) > 4 * EPS * abs(after) + 1e-300).any():
            wider.up[:, ~escaping] = 0.0
            return wider, count
        before = after
    raise AssertionError  # `doublings` ends only by raising.


def _outcomes(slab: Slab, escaping: Mask) -> Floats:
    gone = slab.rewards[:, : len(escaping), KILLED] + slab.up.sum(axis=-1) * escaping
    return np.concatenate((slab.back_down, gone[..., None]), axis=-1)
