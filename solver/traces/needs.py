"""What measured traffic needs to meet a loss target: a capacity, or a buffer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.sizing import losses, replay_buffer, replay_capacity
from fluidq.solver.traces.stretches import stretch_capacities
from fluidq.solver.traces.trace import Trace


@dataclass(frozen=True)
class Goal:
    """A loss ratio to meet. The buffer is sought if a `capacity` is given.

    Otherwise the capacity is sought, for a buffer of `buffer` + `drain_time` × the capacity.
    """

    loss_ratio: float
    capacity: float | None = None
    buffer: float = 0.0
    drain_time: float = 0.0

    def link(self, size: float) -> tuple[float, float]:
        """The capacity and the buffer, with `size` for the one that is sought."""
        if self.capacity is None:
            return size, self.buffer + self.drain_time * size
        return self.capacity, size

    def shrunk(self, factor: float) -> Self:
        """Traffic that is `factor` times as great needs `factor` times what meets this goal."""
        capacity = self.capacity and self.capacity / factor
        return replace(self, capacity=capacity, buffer=self.buffer / factor)


class Load(Protocol):
    """Traffic that can be replayed: a trace, or a trace with bursts laid over it."""

    @property
    def peak_rate(self) -> float: ...

    def need(self, goal: Goal) -> float:
        """The least size that meets the goal."""

    def capacities(self, goals: Sequence[Goal]) -> Floats:
        """For goals of one loss ratio that seek a capacity, to the digits that a plot shows."""

    def lost(self, capacity: float, buffer: float) -> Floats:
        """The amount lost in each sample of the trace."""


@dataclass(frozen=True, eq=False)
class ReplayedLoad:
    """If `trace` refines `turns` runs of a coarser one, `owners` has each sample's coarse one."""

    trace: Trace
    owners: Indices | None = None
    turns: int = 1

    @property
    def peak_rate(self) -> float:
        return self.trace.peak_rate

    def need(self, goal: Goal) -> float:
        if goal.capacity is not None:
            return replay_buffer(self.trace, goal.loss_ratio, goal.capacity)
        if goal.drain_time:
            return replay_capacity(self.trace, goal.loss_ratio, buffer_time=goal.drain_time)
        return replay_capacity(self.trace, goal.loss_ratio, buffer=goal.buffer)

    def capacities(self, goals: Sequence[Goal]) -> Floats:
        whole = [(0, self.trace.samples)] * len(goals)
        sizes, times = [goal.buffer for goal in goals], [goal.drain_time for goal in goals]
        return stretch_capacities(self.trace, whole, goals[0].loss_ratio, sizes, times)

    def lost(self, capacity: float, buffer: float) -> Floats:
        lost = losses(self.trace, capacity, buffer)
        return lost if self.owners is None else np.bincount(self.owners, lost) / self.turns


def shifted_sum(trace: Trace, copies: int) -> Trace:
    """Independent copies, imitated by adding the trace to itself at scattered shifts.

    The shifts follow the golden ratio, so that no period of the trace lines them up. Beyond 64
    copies, the swings of 64 are scaled as the root of the number.
    """
    rates, added = even_rates(trace, trace.samples), min(copies, 64)
    shifts = (np.arange(added) * (np.sqrt(5) - 1) / 2 % 1 * len(rates)).astype(int)
    swings = sum((np.roll(rates, shift) for shift in shifts), -added * trace.mean_rate)
    total = copies * trace.mean_rate + np.sqrt(copies / added) * swings
    return Trace(np.maximum(total, 0.0), trace.duration / len(rates))


def even_rates(trace: Trace, count: int) -> Floats:
    """The mean rates in `count` equal steps."""
    if count == trace.samples and np.ptp(trace.lengths) == 0:
        return trace.rates
    ends, amounts = (
        np.append(0.0, x.cumsum()) for x in (trace.lengths, trace.rates * trace.lengths)
    )
    arrived = np.interp(np.linspace(0, ends[-1], count + 1), ends, amounts)
    return np.asarray(np.diff(arrived) * count / ends[-1])
