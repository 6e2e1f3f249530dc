"""Curves, moments and quantiles, from the tail of a level."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.large.load import Load
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.tolerances import TINY

_LEVELS_AT_ONCE = 4096


class Tail(Protocol):
    """The law of a level Y whose mean drift is 0 or less."""

    @property
    def loss_rate(self) -> float: ...

    def evaluate(self, levels: Floats, room: Floats) -> Floats:
        """The density and P(Y > y), for y from 0 to just below the buffer, with `room` above it."""
        ...


@dataclass(frozen=True)
class Resting:
    """A level that stays at 0."""

    loss_rate: float = 0.0

    def evaluate(self, levels: Floats, room: Floats) -> Floats:
        return np.zeros((2, len(levels)))


@dataclass(frozen=True)
class Backlog:
    """The level X of a queue with this `load`. Above load 1, `tail` is that of its free space."""

    tail: Tail
    load: Load
    buffer: float

    @property
    def is_mirrored(self) -> bool:
        return self.load.mean_drift > 0

    @property
    def loss_rate(self) -> float:
        return self.tail.loss_rate + max(self.load.mean_drift, 0.0)

    @property
    def throughput(self) -> float:
        return min(self.load.mean_rate, self.load.capacity) - self.tail.loss_rate

    @property
    def idle_rate(self) -> float:
        """The capacity that goes unused."""
        return self.tail.loss_rate + max(-self.load.mean_drift, 0.0)

    def curves(self, levels: Floats, room: Floats | None = None) -> Floats:
        """The density, P(X ≤ x) and P(X > x). At the buffer they are the left limits."""
        room = self.buffer - levels if room is None else room
        points = np.array([room, levels] if self.is_mirrored else [levels, room])
        pieces = np.array_split(points, len(levels) // _LEVELS_AT_ONCE + 1, axis=1)
        density, tail = np.hstack([self.tail.evaluate(*piece) for piece in pieces])
        return np.array([density, *((tail, 1 - tail) if self.is_mirrored else (1 - tail, tail))])

    def moments(self, count: int, offset: float = 0.0) -> Floats:
        """E[max(X − offset, 0)^k] = ∫ k·x^(k − 1)·P(X > offset + x) dx, for k = 1 … count."""
        levels, room, weights = self._rule(self._top(count), count)
        tail = self.curves(levels + offset, room if math.isfinite(self.buffer) else None)[2]
        return _integrals(levels, weights * tail, count)

    def mean_and_variance(self, offset: float = 0.0) -> tuple[float, float]:
        """The variance is taken from the likelier end of the buffer, so that little cancels."""
        if not self.is_mirrored:
            first, second = self.moments(2, offset)
        else:
            levels, room, weights = self._rule(self.buffer, 2)
            first, second = _integrals(room, weights * self.curves(levels, room)[1], 2)
        return self.buffer - first if self.is_mirrored else first, second - first * first

    def shortfall(self, level: float) -> float:
        """E[max(level − X, 0)], for an infinite buffer."""
        levels, _, weights = self._rule(level, 1)
        return float(weights @ self.curves(levels)[1])

    def quantiles(self, shares: Floats) -> Floats:
        """The least level whose cdf reaches each share below 1."""

        def tails(levels: Floats) -> tuple[Floats, Floats]:
            _, cdf, ccdf = self.curves(levels)
            return cdf, ccdf

        top = self._top(1)
        return least_levels(tails, shares, min(top, self._decay_length), top)

    @property
    def _decay_length(self) -> float:
        """Of the tail, if that falls from the bottom of the buffer."""
        falls = self.load.mean_drift < 0 < self.load.peak_drift
        return 1 / self.load.decay_rate if falls else math.inf

    def _top(self, order: int) -> float:
        """The buffer, or a level above which nothing counts in a moment of this order."""
        if math.isfinite(self.buffer):
            return self.buffer
        return (80 + 4 * order) / self.load.decay_rate if self.load.peak_drift > 0 else 1.0

    def _logit_range(self, top: float) -> float:
        return 30 + max(math.log(max(top, TINY)) - math.log(self.load.shortest_climb), 0.0)

    def _rule(self, top: float, order: int) -> tuple[Floats, Floats, Floats]:
        """Nodes on (0, top), their distances from the top, and weights.

        This is the trapezoid rule in log(x/(top − x)), which resolves a layer of any width at
        either end. Its error falls as e^(−c/step), more slowly for waves and for high powers.
        """
        step = (0.25 if self.load.is_reversible else 0.08) / math.sqrt(max(order / 2, 1))
        reach = math.ceil(self._logit_range(top) / step)
        logits = step * np.arange(-reach, reach + 1)
        shares, rests = (np.exp(-np.logaddexp(0.0, side)) for side in (-logits, logits))
        return top * shares, top * rests, step * top * shares * rests


def _integrals(levels: Floats, weights: Floats, count: int) -> Floats:
    """Σ weight·k·level^(k − 1), one power at a time: a vast level has no weight."""
    sums = np.empty(count)
    for order in range(count):
        sums[order], weights = (order + 1) * weights.sum(), weights * levels
    return sums
