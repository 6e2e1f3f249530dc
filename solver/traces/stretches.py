"""The least capacities at which many stretches of a trace meet a loss, found together.

A replay loses the greatest Σ (arrivals − c·length − buffer) over disjoint runs of samples, so the
loss is convex and piecewise linear in the capacity c, and any choice of runs gives a lower bound
on c. Each Newton step (Dinkelbach, 1967) takes the runs that lose at the present c, from the start
of a busy period to its last loss, and solves that sum for c. No other sample can lose at a greater
c, so each step has fewer to replay.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.traces.reflection import overflow, restarted_levels
from fluidq.solver.traces.trace import Trace

_TOLERANCE = 1e-14
# Stretches are sized together until they hold this many samples.
_AT_ONCE = 2**17
# A first guess takes so many steps on fixed blocks, each of a few buffers' worth of traffic.
_BLOCK_STEPS, _BLOCK_BUFFERS = 8, 4


class _Runs(NamedTuple):
    """Samples or runs of them: the stretch that each belongs to, its arrivals and its length."""

    owners: Indices
    amounts: Floats
    lengths: Floats

    def at(self, kept: Indices) -> "_Runs":
        return _Runs(self.owners[kept], self.amounts[kept], self.lengths[kept])

    def joined(self, begins: Indices) -> "_Runs":
        amounts, lengths = (np.add.reduceat(each, begins) for each in self[1:])
        return _Runs(self.owners[begins], amounts, lengths)


def stretch_capacities(
    trace: Trace, stretches: ArrayLike, loss_ratio: float, size: ArrayLike, time: ArrayLike
) -> Floats:
    """For each stretch (first sample, end), with a buffer of `size` + `time` × the capacity."""
    ends = np.asarray(stretches)
    sizes, times = (np.broadcast_to(each, len(ends)) for each in (size, time))
    batches = (ends[:, 1] - ends[:, 0]).cumsum() // _AT_ONCE
    groups = np.split(np.arange(len(ends)), np.flatnonzero(np.diff(batches)) + 1)
    searches = (_Search(trace, ends[k], loss_ratio, sizes[k], times[k]) for k in groups)
    return np.concatenate([search.capacities for search in searches])


class _Search:
    def __init__(
        self, trace: Trace, ends: Indices, loss_ratio: float, size: Floats, time: Floats
    ) -> None:
        counts = ends[:, 1] - ends[:, 0]
        rates, lengths = (
            np.concatenate([x[a:b] for a, b in ends]) for x in (trace.rates, trace.lengths)
        )
        samples = _Runs(np.repeat(np.arange(len(ends)), counts), rates * lengths, lengths)
        whole = samples.joined(begins := counts.cumsum() - counts)
        self._size, self._time, self._allowed = size, time, loss_ratio * whole.amounts
        self.capacities = np.zeros(len(ends))
        self._step(whole)
        held = size.max() * trace.samples / (trace.amount or 1.0) + time.max() / trace.interval
        self._guess(samples, begins, 1 + int(min(_BLOCK_BUFFERS * held, len(rates))))
        self._refine(samples, begins)

    def _guess(self, samples: _Runs, begins: Indices, width: int) -> None:
        """Steps on blocks of `width` samples need no replay, and come near the answer."""
        is_first = np.arange(len(samples.owners)) % width == 0
        is_first[begins] = True
        blocks = samples.joined(np.flatnonzero(is_first)) if width > 1 else samples
        for _ in range(_BLOCK_STEPS):
            steps, buffers = self._net(blocks)
            blocks = blocks.at(np.flatnonzero(steps > buffers))
            if not self._step(blocks).any():
                return

    def _refine(self, samples: _Runs, begins: Indices) -> None:
        restarts, is_rising = np.zeros(len(samples.owners), bool), np.ones(len(begins), bool)
        restarts[begins] = True
        while is_rising.any():
            steps, buffers = self._net(samples)
            before = restarted_levels(steps, buffers, restarts)
            losing = np.flatnonzero(overflow(steps, before, buffers))
            if not len(losing := losing[is_rising[samples.owners[losing]]]):
                return
            empties = np.flatnonzero(before == 0)
            firsts = empties[empties.searchsorted(losing, "right") - 1]
            is_last = np.append(firsts[1:] != firsts[:-1], True)
            firsts, counts = firsts[is_last], losing[is_last] + 1 - firsts[is_last]
            begins = counts.cumsum() - counts
            kept = np.arange(counts.sum()) + (firsts - begins).repeat(counts)
            samples, restarts = samples.at(kept), before[kept] == 0
            is_rising = self._step(samples.joined(begins))

    def _net(self, runs: _Runs) -> tuple[Floats, Floats]:
        """What each brings beyond its stretch's capacity, and the buffer that it meets."""
        steps = runs.amounts - self.capacities[runs.owners] * runs.lengths
        return steps, (self._size + self._time * self.capacities)[runs.owners]

    def _step(self, runs: _Runs) -> Mask:
        """Raises each capacity to the bound that these runs set. Gives those that rose."""
        counts, amounts, lengths = (
            np.bincount(runs.owners, weights, len(self.capacities)) for weights in (None, *runs[1:])
        )
        with np.errstate(all="ignore"):
            bounds = (amounts - self._allowed - counts * self._size) / (
                lengths + counts * self._time
            )
        is_rising: Mask = bounds > self.capacities * (1 + _TOLERANCE)
        self.capacities = np.fmax(self.capacities, bounds)
        return is_rising
