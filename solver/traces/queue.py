"""The queue run once on a trace, from empty."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_levels, read_probabilities
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError
from fluidq.solver.quantile_search import least_levels
from fluidq.solver.traces.reflection import levels, overflow
from fluidq.solver.traces.trace import Trace


@dataclass(frozen=True, eq=False)
class _Occupation:
    """Shares of the time: `rests` at the levels `at`, `ramps` evenly from `low` to `high`."""

    at: Floats
    rests: Floats
    low: Floats
    high: Floats
    ramps: Floats

    def mean(self) -> float:
        return float(self.rests @ self.at + self.ramps @ (self.low / 2 + self.high / 2))

    def above(self, level: float) -> float:
        parts = (np.clip(self.high - level, 0, self._widths)) / self._widths
        return min(float(self.rests @ (self.at > level) + self.ramps @ parts), 1.0)

    def tails(self, levels: Floats) -> tuple[Floats, Floats]:
        ccdf = np.array([self.above(level) for level in levels])
        return 1 - ccdf, ccdf

    @cached_property
    def _widths(self) -> Floats:
        return self.high - self.low


@dataclass(frozen=True, eq=False)
class Replay:
    """Averages over the trace's time. `mean_delay` is None if nothing is admitted.

    `throughput` is the rate admitted, which includes the backlog that is left at the end.
    """

    loss_ratio: float
    mean: float
    max_level: float
    prob_empty: float
    throughput: float
    mean_delay: float | None
    _occupation: _Occupation = field(repr=False)

    def ccdf(self, levels: ArrayLike) -> Floats:
        """The share of the time spent above each level."""
        above = self._occupation.above
        return np.array([above(level) if level >= 0 else 1.0 for level in read_levels(levels)])

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The least level that is not exceeded for each share of the time."""
        shares, time, top = read_probabilities(probabilities), self._occupation, self.max_level
        return np.where(
            shares == 1, top, least_levels(time.tails, shares, top, top, np.unique(time.at))
        )


def replay(trace: Trace, capacity: float, buffer: float = math.inf) -> Replay:
    """Exact: in each sample the level moves at rate − capacity until it meets a boundary."""
    check_capacity(trace, capacity)
    check_size(buffer, "buffer")
    steps = trace.net_input(capacity)
    path = levels(steps, buffer)
    occupation = _occupation(steps, path, buffer, trace.lengths / trace.duration)
    lost = min(float(overflow(steps, path[:-1], buffer).sum()), trace.amount)
    mean, throughput = occupation.mean(), (trace.amount - lost) / trace.duration
    return Replay(
        loss_ratio=lost / trace.amount if lost else 0.0,
        mean=mean,
        max_level=float(path.max()),
        prob_empty=min(float(occupation.rests[occupation.at == 0].sum()), 1.0) if buffer else 1.0,
        throughput=throughput,
        mean_delay=mean / throughput if throughput else None,
        _occupation=occupation,
    )


def check_capacity(trace: Trace, capacity: float) -> None:
    if not (capacity >= 0 and math.isfinite(float(capacity) * trace.duration)):
        detail = f"The capacity is {capacity:g}. Give a finite number, 0 or more."
        raise InvalidModelError(detail, ("capacity",))


def check_size(size: float, name: str) -> None:
    if not size >= 0:
        raise InvalidModelError(f"This is {size:g}. Give 0 or more.", (name,))


def _occupation(steps: Floats, path: Floats, buffer: float, shares: Floats) -> _Occupation:
    start, end = path[:-1], path[1:]
    room = np.where(steps > 0, buffer - start, start)
    sizes = abs(steps)
    moving = np.divide(np.minimum(room, sizes), sizes, out=np.zeros_like(room), where=sizes > 0)
    moving[start == end] = 0.0
    rest, ramp = moving < 1, moving > 0
    start, stop = start[ramp], end[ramp]
    return _Occupation(
        end[rest],
        (shares * (1 - moving))[rest],
        np.minimum(start, stop),
        np.maximum(start, stop),
        (shares * moving)[ramp],
    )
