"""Slabs that carry their own integrals, so that one regime can be widened again and again."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.kernels.integrals import Integrals
from solver.kernels.ladder import natural_width, wandering
from solver.kernels.martingale import restore_drift
from solver.kernels.motion import Motion
from solver.kernels.slab import TIME, Slab, first_slab, join
from solver.kernels.thin import INVERSE_FACTORIALS, thin_slab


@dataclass(frozen=True, eq=False)
class Span:
    """One slab, and for each entry: the time in each moving state, then the first and second
    moments of all the time about the bottom, then those about the top."""

    slab: Slab
    ledger: Floats
    condition: float = 1.0

    @property
    def width(self) -> float:
        return float(self.slab.width[0])

    def integrate(self, entries: Floats) -> Integrals:
        sums, total = entries @ self.ledger, entries @ self.slab.rewards[0, :, TIME, None]
        by_state = self.slab.motion.expand(sums[:, :-4], 0)
        return Integrals(
            by_state, np.hstack((total, sums[:, -4:-2])), np.hstack((total, sums[:, -2:]))
        )

    def under(self, above: "Span") -> "Span":
        """This span with another on top."""
        motion = self.slab.motion
        slab, middle = join(self.slab, above.slab)
        if motion.brownian:
            restore_drift(slab)
        lower, upper = self._moved(-2, above.width), above._moved(-4, self.width)
        ups = motion.ups
        ledger = middle[0, :, :ups] @ upper[:ups] + middle[0, :, motion.rising :] @ lower[ups:]
        ledger[:ups] += lower[:ups]
        ledger[ups:] += upper[ups:]
        own = wandering(self.slab, middle) if above is self else 1.0
        return Span(slab, ledger, max(self.condition, above.condition, own))

    def _moved(self, column: int, distance: float) -> Floats:
        """The ledger with the origin of one pair of moments moved `distance` farther away."""
        ledger, shift = self.ledger.copy(), distance * self.slab.rewards[0, :, TIME]
        ledger[:, column + 1] += distance * (2 * ledger[:, column] + shift)
        ledger[:, column] += shift
        return ledger


class Spans:
    """Spans of one regime at any width up to `widest`, put together from powers of two."""

    def __init__(self, motion: Motion, widest: float) -> None:
        self._motion = motion
        self._powers = [_thin_span(motion, float(natural_width(motion)[0]))]
        while self._powers[-1].width < widest:
            self._powers.append(self._powers[-1].under(self._powers[-1]))
        self._grown: Span | None = None
        self._step: Span | None = None

    def widen_to(self, width: float) -> Span:
        """The span of this width, from the last one asked for, which must not be wider."""
        gap, rounding = width - (self._grown.width if self._grown else 0.0), 4 * math.ulp(width)
        if self._grown and gap <= rounding:
            return self._grown
        if not self._step or abs(self._step.width - gap) > rounding:
            self._step = self._assemble(gap)
        self._grown = self._grown.under(self._step) if self._grown else self._step
        condition = next(power for power in self._powers if power.width >= width).condition
        return Span(self._grown.slab, self._grown.ledger, condition)

    def _assemble(self, width: float) -> Span:
        parts = []
        for power in reversed(self._powers):
            if width >= power.width:
                parts.append(power)
                width -= power.width
        span = _thin_span(self._motion, width) if width else parts.pop()
        for part in reversed(parts):
            span = part.under(span)
        return span


def _thin_span(motion: Motion, width: float) -> Span:
    thin = thin_slab(motion, np.array([width]))
    # Column k: the kth derivative of the total density, for each component of y(0).
    derivatives = np.zeros((thin.terms, len(thin.system[0])))
    derivatives[0, thin.densities] = motion.clock[0] / thin.scale[0]
    for order in range(1, thin.terms):
        derivatives[order] = thin.system[0] @ derivatives[order - 1]
    k, shares = np.arange(thin.terms), INVERSE_FACTORIALS
    kernels = np.array((shares[k] / (k + 2), shares[k] / (k + 3), shares[k + 2], 2 * shares[k + 3]))
    start = thin.at_bottom(np.eye(derivatives.shape[1]), 0)
    moments = start @ (kernels @ derivatives).T * width ** np.array((2.0, 3.0, 2.0, 3.0))
    ledger = np.hstack((thin.rewards(np.eye(motion.size), 0), moments))
    return Span(first_slab(thin), np.maximum(ledger, 0.0))
