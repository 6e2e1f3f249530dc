"""The capacities that the replay needs on a grid of buffers and losses, for the fit to meet."""

from dataclasses import dataclass

import numpy as np

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.traces.misfit import Misfit
from fluidq.solver.traces.reflection import buffers_losing, rises
from fluidq.solver.traces.trace import Trace

# With a larger share of the whole trace in the buffer, the empty start decides the replay.
_LARGEST_BUFFER = 0.11
_LOSSES = np.array([0.1, 0.04, 0.02, 1e-2, 5e-3, 2e-3, 1e-3, 4e-4, 1e-4, 1e-5, 1e-6])
_SMALLEST_BUFFER = 0.25
_REPLAYS = 64
_MOST_CAPACITIES = 22
_SPACING = 0.5
# Errors in log capacity: the one aimed at, which is on the safe side, and one that costs 1.
_AIM, _UNIT = 0.01, 0.03
_LEAST_WEIGHT_BELOW = 0.15


@dataclass(frozen=True)
class CapacityAxis:
    """x = log((c − floor) / (peak − c)), along which log(−log(loss)) is nearly straight.

    For one on-off source with a large buffer it is straight, if the floor is the mean rate.
    """

    floor: float
    peak: float

    def position(self, capacities: Floats) -> Floats:
        return np.asarray(np.log((capacities - self.floor) / (self.peak - capacities)))

    def capacity(self, positions: Floats) -> Floats:
        return np.asarray(self.floor + (self.peak - self.floor) / (1 + np.exp(-positions)))

    def slope(self, capacities: Floats) -> Floats:
        """dc/dx."""
        return (capacities - self.floor) * (self.peak - capacities) / (self.peak - self.floor)


@dataclass(frozen=True, eq=False)
class Targets:
    """Target k is the capacity `capacities[k]`, for a loss of `losses[k]` with the buffer
    `buffers[columns[k]]`. The buffers are 0, and then go 2, 3, 4, 6, 8, 12, …

    A chain is solved at the positions `grid` of the `axis`. `swing` is how far the peak lies above
    the mean, up to 1: a smooth trace is fitted at buffers, losses and errors that much smaller.
    """

    axis: CapacityAxis
    grid: Floats
    swing: float
    buffers: Floats
    columns: Indices
    losses: Floats
    capacities: Floats
    misfit: Misfit

    @classmethod
    def of(cls, trace: Trace) -> "Targets":
        """The trace has mean rate 1, and its samples last 1 on average."""
        peak = trace.peak_rate
        swing = min(1.0, peak - 1)
        axis = CapacityAxis(1 - 0.15 * swing, peak)
        low, high = axis.position(np.array([1 - 0.05 * swing, peak - 0.05 * (peak - 1)]))
        grid = np.linspace(low, high, min(int((high - low) / _SPACING) + 2, _MOST_CAPACITIES))
        doublings = int(np.log2(max(_LARGEST_BUFFER * trace.samples / _SMALLEST_BUFFER, 1)))
        ladder = np.outer(_SMALLEST_BUFFER * 2.0 ** np.arange(doublings + 1), [1, 1.5])
        buffers = np.append(0.0, ladder.ravel()[:-1])
        tried = axis.capacity(np.linspace(low, high + 2, _REPLAYS))
        # A loss far rarer than one sample's worth repeats the row before it.
        ratios = _LOSSES[min(0.05 / trace.samples, 1e-4) <= _LOSSES]
        needed = _needs(trace, tried, swing * buffers, swing * ratios)
        # Below the mean rate only a large loss can be met, and by any chain alike.
        rows, columns = np.nonzero((needed > 1) | (ratios[:, None] <= 0.01))
        losses, capacities = ratios[rows], needed[rows, columns]
        weights = _weights(buffers[columns], losses, trace.samples)
        misfit = Misfit(
            _AIM * swing, _UNIT * swing, np.maximum(weights, _LEAST_WEIGHT_BELOW), weights
        )
        return cls(axis, grid, swing, swing * buffers, columns, swing * losses, capacities, misfit)

    def near(self, buffer: float, loss: float) -> float:
        """The capacity for this buffer, at the nearest of the losses."""
        distances = abs(np.log(self.losses / loss))
        row = distances == distances.min()
        return float(np.interp(buffer, self.buffers[self.columns[row]], self.capacities[row]))


def _needs(trace: Trace, tried: Floats, buffers: Floats, losses: Floats) -> Floats:
    """By loss and buffer. The buffer that a loss needs is convex in the capacity."""
    amounts = losses * trace.amount
    heights = (rises(trace.net_input(capacity)) for capacity in tried)
    # Past the capacity that needs no buffer, the buffer is continued below zero.
    sizes = np.array([_signed_buffers(each, amounts) for each in heights])
    return np.array([np.interp(-buffers, -size, tried) for size in sizes.T])


def _signed_buffers(heights: Floats, amounts: Floats) -> Floats:
    spare = np.maximum(amounts - heights.sum(), 0) / max(len(heights), 1)
    return np.asarray(buffers_losing(heights, amounts) - spare)


def _weights(buffers: Floats, losses: Floats, samples: int) -> Floats:
    """Greatest where the trace has evidence, and falling off toward the edges of the grid.

    The evidence is the amount lost, in mean samples. A large buffer needs more of it.
    """
    lost = losses * samples
    evidence = (lost / (lost + 0.4 + (buffers / 200) ** 3)) ** 2
    by_buffer = 1 + buffers / max(300, samples / 30) + (buffers < 1) * 0.5
    by_loss = 1 + (losses / 0.05) ** 2 + (1.4e-4 / losses) ** 2
    return np.asarray(0.5 * evidence / by_buffer / by_loss)
