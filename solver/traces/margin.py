"""How much more than a trace needed the next period of the same length may need.

The trace is cut into eight pieces of equal time, and each is sized alone. With c the capacity that
the whole needs, s the standard deviation of the pieces' and r the greatest over their median, the
next period is taken to need, with a confidence of 90%, at most c times

    (1 + 3s/(c + 1.75s)) · clip(r/2, 1, 3).

For small s this is Student's prediction limit, c + t₇(0.9)·√2·s = c + 2s, widened by half since
pieces of real traffic are correlated. It levels off, because much of a large s is a cycle that
comes again. Where one piece needs over twice the usual one, rare spikes set the need, and those
have heavy tails. Another confidence scales the margin as Student's t does. The constants were
chosen on measured series; `benchmarks/ahead.py` measures how often the rule holds.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import bdtr, stdtrit

from fluidq.solver.arrays import Floats
from fluidq.solver.traces.needs import Goal
from fluidq.solver.traces.sizing import losses, replay_buffer
from fluidq.solver.traces.stretches import stretch_capacities
from fluidq.solver.traces.trace import Trace

PIECES = 8
FEWEST_SAMPLES = 4 * PIECES
_SPLITS = (2, 3, 5)
# A backtest falls well short if so few trials would hold by chance less often than this.
_CHANCE = 0.05

Stretch = tuple[int, int]


@dataclass(frozen=True)
class Margin:
    """The traffic may need `factor` times its capacity. That raises the size by `added`."""

    factor: float
    added: float


@dataclass(frozen=True)
class Backtest:
    """In `held` of the `trials`, the size for one part of a trace met the goal in the next."""

    trials: int
    held: int

    def falls_short(self, confidence: float) -> bool:
        return bool(self.trials and bdtr(self.held, self.trials, confidence) < _CHANCE)


def margin(trace: Trace, goal: Goal, confidence: float) -> Margin:
    """A buffer is sized as if the link were slower by the factor."""
    needs, factors, raised = _sized(trace, [(0, trace.samples)], goal, confidence)
    return Margin(float(factors[0]), float(raised[0] - needs[0]))


def backtest(trace: Trace, goal: Goal, confidence: float) -> Backtest:
    """The trace is cut into 2, 3 and 5 parts, and each is sized for the one after it."""
    splits = (_cut(trace, (0, trace.samples), count) for count in _SPLITS)
    pairs = [
        (a, b) for parts in splits for a, b in pairwise(parts) if a[1] - a[0] >= FEWEST_SAMPLES
    ]
    if not pairs:
        return Backtest(0, 0)
    _, _, sizes = _sized(trace, [past for past, _ in pairs], goal, confidence)
    held = 0
    for (_, following), size in zip(pairs, sizes.tolist(), strict=True):
        part = _part(trace, following)
        held += losses(part, *goal.link(size)).sum() <= goal.loss_ratio * part.amount * (1 + 1e-9)
    return Backtest(len(pairs), int(held))


def _sized(
    trace: Trace, stretches: list[Stretch], goal: Goal, confidence: float
) -> tuple[Floats, Floats, Floats]:
    """For each stretch: its need, its factor, and its size with the margin."""
    loss, capacity = goal.loss_ratio, goal.capacity
    if capacity is None:
        buffers = np.full(len(stretches), goal.buffer)
    else:
        parts = [_part(trace, stretch) for stretch in stretches]
        buffers = np.array([replay_buffer(part, loss, capacity) for part in parts])
    cut = np.array([each for whole in stretches for each in (whole, *_cut(trace, whole, PIECES))])
    needs = stretch_capacities(trace, cut, loss, buffers.repeat(PIECES + 1), goal.drain_time)
    # A buffer that swallows a piece hides its load, which must be carried in the long run.
    ends, amounts = (
        np.append(0.0, x.cumsum()) for x in (trace.lengths, trace.rates * trace.lengths)
    )
    means = (np.diff(amounts[cut]) / np.diff(ends[cut]))[:, 0]
    factors = _factors(np.maximum(needs, (1 - loss) * means).reshape(-1, PIECES + 1), confidence)
    if capacity is None:
        return needs[:: PIECES + 1], factors, needs[:: PIECES + 1] * factors
    # A link above every rate that was measured needs no buffer.
    raised = [
        replay_buffer(part, loss, capacity / factor) if capacity < part.peak_rate else 0.0
        for part, factor in zip(parts, factors.tolist(), strict=True)
    ]
    return buffers, factors, np.maximum(raised, buffers)


@np.errstate(all="ignore")
def _factors(needs: Floats, confidence: float) -> Floats:
    """Each row has the need of a stretch, and then those of its pieces."""
    pieces = needs[:, 1:] / needs[:, :1]
    spread = pieces.std(axis=1, ddof=1)
    spikes = np.clip(pieces.max(axis=1) / np.median(pieces, axis=1) / 2, 1, 3)
    usual = np.nan_to_num((1 + 3 * spread / (1 + 1.75 * spread)) * spikes, nan=1.0)
    scale = max(stdtrit(PIECES - 1, confidence) / stdtrit(PIECES - 1, 0.9), 0.0)
    return np.asarray(1 + scale * (usual - 1))


def _cut(trace: Trace, stretch: Stretch, count: int) -> list[Stretch]:
    """Into parts of equal time, or of equally many samples if one sample would fill a part."""
    first, end = stretch
    edges = np.linspace(0, end - first, count + 1).round().astype(int)
    if np.ndim(trace.durations):
        times = np.append(0.0, trace.lengths[first:end].cumsum())
        by_time = times.searchsorted(np.linspace(0, times[-1] * (1 - 1e-12), count + 1))
        edges = by_time if np.diff(by_time).all() else edges
    return list(pairwise((first + edges).tolist()))


def _part(trace: Trace, stretch: Stretch) -> Trace:
    return Trace(trace.rates[slice(*stretch)], trace.lengths[slice(*stretch)])
