"""The bursts of a short, fine capture, laid over a long, coarse trace.

After van de Meent, Mandjes and Pras (2006), who size links from a coarse mean and a burstiness
that is measured apart. The capture is cut into windows of one coarse sample, and their departures
d from their own means are laid over the samples in turn. A sample of rate m becomes

    max(m + d·√(m/μ), 0), scaled to keep its amount,

where μ is the capture's mean: the variance of a sum of independent flows grows as their number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import TooLargeError
from fluidq.solver.limits import BUILT_SAMPLES, CAPTURE_SAMPLES
from fluidq.solver.traces.needs import Goal, ReplayedLoad, even_rates
from fluidq.solver.traces.reflection import clipped_sums, overflow, restarted_levels
from fluidq.solver.traces.trace import Trace

# A shorter capture is repeated until the trace holds no more windows than this.
_MOST_SLOTS = 100_000
_MOST_TURNS = 4
# The tabulated rates: as many as give this many fine samples, within this range.
_TABLE_SAMPLES, _FEWEST_RATES, _MOST_RATES = 300_000, 8, 24


@dataclass(frozen=True, eq=False)
class _Overlay:
    """Slot k lies in the coarse sample `owners[k]`, and takes row k of `swings`, cyclically.

    `swings` are the departures over √μ.
    """

    owners: Indices
    rates: Floats
    lengths: Floats
    swings: Floats

    def fine_rates(self, rates: Floats, windows: Indices) -> Floats:
        """A row for each rate, under its window."""
        fine = np.maximum(rates[:, None] + np.sqrt(rates)[:, None] * self.swings[windows], 0.0)
        means = fine.mean(axis=1)
        fine *= np.divide(rates, means, out=np.zeros(len(rates)), where=means > 0)[:, None]
        return np.asarray(fine)

    @cached_property
    def windows(self) -> Indices:
        return np.arange(len(self.rates)) % len(self.swings)


def with_bursts(trace: Trace, capture: Trace) -> "ReplayedLoad | TabulatedLoad":
    """The capture has a mean above 0, and samples that are shorter than the trace's."""
    steps = round(min(capture.duration / capture.interval, 2 * capture.samples))
    fine, step = even_rates(capture, steps), capture.duration / steps
    fine = np.tile(
        fine, math.ceil(min(trace.duration / _MOST_SLOTS, trace.interval) / capture.duration)
    )
    width = min(max(round(trace.interval / step), 2), len(fine))
    swings = _swings(fine, width)
    length = max(width * step, trace.duration / (10 * _MOST_SLOTS))
    slots = np.maximum(np.round(trace.lengths / length), 1).astype(int)
    owners = np.repeat(np.arange(trace.samples), slots)
    overlay = _Overlay(owners, trace.rates[owners], (trace.lengths / slots)[owners], swings)
    if turns := min(BUILT_SAMPLES // (len(owners) * width), _MOST_TURNS):
        return _built(overlay, fine, turns)
    if swings.size > CAPTURE_SAMPLES:
        raise TooLargeError(
            f"Under a trace this long, a capture may have {CAPTURE_SAMPLES:,} samples, and this "
            f"one comes to {swings.size:,}. Give a shorter capture, or a longer interval for it.",
            ("bursts",),
        )
    count = int(np.clip(_TABLE_SAMPLES // swings.size, _FEWEST_RATES, _MOST_RATES))
    return TabulatedLoad(overlay, count)


def _swings(fine: Floats, width: int) -> Floats:
    windows = fine[: len(fine) // width * width].reshape(-1, width)
    return np.asarray((windows - windows.mean(axis=1, keepdims=True)) / math.sqrt(fine.mean()))


def _built(overlay: _Overlay, fine: Floats, turns: int) -> ReplayedLoad:
    """Which window meets the busiest sample is chance, so the capture is laid at several shifts.

    The turns follow each other, with a silence after each that is long enough to empty the queue.
    """
    width = overlay.swings.shape[1]
    shifts = (-(k * (len(fine) + width) // turns) for k in range(turns))
    laid = (replace(overlay, swings=_swings(np.roll(fine, shift), width)) for shift in shifts)
    rates = [np.append(each.fine_rates(each.rates, each.windows), 0.0) for each in laid]
    lengths = np.append(overlay.lengths.repeat(width) / width, 1e3 * overlay.lengths.sum())
    owners = np.append(overlay.owners.repeat(width), 0)
    return ReplayedLoad(
        Trace(np.concatenate(rates), np.tile(lengths, turns)), np.tile(owners, turns), turns
    )


class TabulatedLoad:
    """An overlay that is too long to build. Its windows are replayed at a few rates only.

    From the level x, a window ends at clip(x + s, e₀, e₁) and loses l₀ + max(x − B + l₁ − l₀, 0),
    where s is its net input, and 0 and 1 mark the replays from an empty and from a full buffer B.
    These four figures are interpolated in the rate, and the level is carried from slot to slot.
    The rates are evenly spaced, and crowd towards the highest, where most is lost.
    """

    def __init__(self, overlay: _Overlay, count: int) -> None:
        self._overlay, self._count, rates = overlay, count, np.sort(overlay.rates)
        highest = rates[-np.geomspace(1, len(rates), count).astype(int)]
        table = np.union1d(np.linspace(0, rates[-1], count + 1), highest)
        windows = len(overlay.swings)
        self._fine = overlay.fine_rates(table.repeat(windows), np.tile(range(windows), len(table)))
        places = np.interp(overlay.rates, table, np.arange(len(table)))
        below = np.minimum(places.astype(int), len(table) - 2)
        self._rows, self._weights = below * windows + overlay.windows, places - below
        self._length = float(np.median(overlay.lengths))
        self._amount = float(overlay.rates @ overlay.lengths)
        self.peak_rate = float(self._fine.max())

    def need(self, goal: Goal, tolerance: float = 1e-6) -> float:
        def excess(size: float) -> float:
            # The root straightens the loss, which falls about as a power.
            ratio = self.lost(*goal.link(size)).sum() / self._amount
            return float(ratio**0.25 - goal.loss_ratio**0.25)

        if excess(0.0) <= 0:
            return 0.0
        low, high = 0.0, self.peak_rate * (1 if goal.capacity is None else self._length / 1000)
        while excess(high) > 0:
            low, high = high, 16 * high
        return float(brentq(excess, low, high, xtol=1e-300, rtol=tolerance)) * (1 + 2 * tolerance)

    def capacities(self, goals: Sequence[Goal]) -> Floats:
        return np.array([self.need(goal, 1e-3) for goal in goals])

    def error(self, goal: Goal, need: float) -> float:
        """The relative change of `need` with half as many rates: some three times its error."""
        rougher = TabulatedLoad(self._overlay, self._count // 2).need(goal)
        return abs(rougher / need - 1) + 1e-5 if need else 0.0

    def lost(self, capacity: float, buffer: float) -> Floats:
        overlay, width = self._overlay, self._fine.shape[1]
        steps = (self._fine - capacity) * (self._length / width)
        (empty_end, empty_loss), (full_end, full_loss) = (
            map(self._by_slot, _replay_rows(steps, start, buffer)) for start in (0.0, buffer)
        )
        # A slot may be a little longer or shorter than the windows that were replayed.
        lost = empty_loss * overlay.lengths / self._length
        before = clipped_sums((overlay.rates - capacity) * overlay.lengths, empty_end, full_end)[
            :-1
        ]
        lost += np.maximum(before - buffer + full_loss - empty_loss, 0.0)
        return np.bincount(overlay.owners, lost).astype(float)

    def _by_slot(self, values: Floats) -> Floats:
        low, high = values[self._rows], values[self._rows + len(self._overlay.swings)]
        return np.asarray(low + self._weights * (high - low))


def _replay_rows(steps: Floats, start: float, buffer: float) -> tuple[Floats, Floats]:
    """The last level and the loss of each row, from the level `start`."""
    padded = np.pad(steps, ((0, 0), (1, 1)), constant_values=(start, 0.0))
    restarts = np.broadcast_to(np.arange(padded.shape[1]) == 0, padded.shape)
    before = restarted_levels(padded.ravel(), buffer, restarts.ravel()).reshape(padded.shape)
    return before[:, -1], overflow(steps, before[:, 1:-1], buffer).sum(axis=1)
