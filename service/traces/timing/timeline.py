"""Rates over time, gaps included: how gaps are filled, and how several series add up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fluidq.service.traces.clock import Clock
from fluidq.service.traces.reading import Reading
from fluidq.solver.arrays import Floats, Mask


@dataclass(frozen=True)
class Timeline:
    """Each rate lasts until the next start, and a gap has the rate NaN. `step` is the usual length.

    Times count from the origin of `clock`, if there is one.
    """

    starts: Floats
    lengths: Floats
    rates: Floats
    step: float
    clock: Clock | None = None
    is_steady: bool = True

    @property
    def end(self) -> float:
        return float(self.starts[-1] + self.lengths[-1])

    def take(self, kept: Mask | slice) -> Self:
        starts, lengths, rates = (each[kept] for each in (self.starts, self.lengths, self.rates))
        return replace(self, starts=starts, lengths=lengths, rates=rates)

    def with_gaps(self, gap_after: Mask) -> Self:
        """Adds the gaps that follow these rows. Between gaps, each row starts as the last ends."""
        rows = np.flatnonzero(gap_after[:-1])
        if (
            not len(rows)
            and np.abs(np.diff(self.starts) - self.lengths[:-1]).max(initial=0) <= 1e-6 * self.step
        ):
            return self
        firsts = np.append(0, rows + 1)
        elapsed = self.lengths.cumsum() - self.lengths
        leads = np.maximum.accumulate(self.starts[firsts] - elapsed[firsts])
        even = elapsed + np.repeat(leads, np.diff(firsts, append=len(elapsed)))
        starts = np.where(np.abs(even - self.starts) > 1e-4 * self.lengths, even, self.starts)
        ends = starts[rows] + self.lengths[rows]
        is_gap = starts[rows + 1] - ends > 1e-4 * self.lengths[rows]
        after, ends = rows[is_gap] + 1, ends[is_gap]
        return replace(
            self,
            starts=np.insert(starts, after, ends),
            lengths=np.insert(self.lengths, after, starts[after] - ends),
            rates=np.insert(self.rates, after, np.nan),
        )

    def cut_at(self, times: Floats, may_cut: Mask) -> Self:
        """Parts each sample that `may_cut` at those of `times` that lie within it."""
        times = np.unique(times[(times > self.starts[0]) & (times < self.end)])
        within = np.searchsorted(self.starts, times, "right") - 1
        share = (times - self.starts[within]) / self.lengths[within]
        is_cut = may_cut[within] & (share > 1e-9) & (share < 1 - 1e-9)
        times, within = times[is_cut], within[is_cut]
        owners = np.insert(np.arange(len(self.starts)), within + 1, within)
        starts = np.insert(self.starts, within + 1, times)
        is_part = np.isin(owners, within)
        lengths = np.where(is_part, np.diff(starts, append=self.end), self.lengths[owners])
        return replace(self, starts=starts, lengths=lengths, rates=self.rates[owners])


def filled(line: Timeline, reading: Reading) -> Timeline:
    """With the gaps as the request wants them. A filled gap has samples of the usual step."""
    is_gap = np.isnan(line.rates)
    if reading.trace.gaps in (None, "skip") or not is_gap.any():
        return line
    reading.notes["gaps"] = "held" if reading.trace.gaps == "hold" else "zero"
    latest = np.maximum.accumulate(np.where(is_gap, 0, np.arange(len(is_gap))))
    rates = line.rates[latest] if reading.trace.gaps == "hold" else np.where(is_gap, 0, line.rates)
    pieces = np.where(is_gap & line.is_steady, np.maximum(np.round(line.lengths / line.step), 1), 1)
    if pieces.sum() > reading.limits.max_trace_rows:
        return replace(line, rates=rates)
    counts = pieces.astype(np.intp)
    lengths = np.repeat(line.lengths / pieces, counts)
    place = np.arange(len(lengths)) - np.repeat(counts.cumsum() - counts, counts)
    starts = np.repeat(line.starts, counts) + place * lengths
    return replace(line, starts=starts, lengths=lengths, rates=np.repeat(rates, counts))


def added(lines: Sequence[Timeline], reading: Reading) -> Timeline:
    """The sum, which has a gap wherever one of them has one once its own are filled."""
    clock = lines[0].clock
    if clock:
        lines = [
            replace(line, starts=line.starts + ((line.clock or clock).origin - clock.origin))
            for line in lines
        ]
    first, last = min(line.starts[0] for line in lines), max(line.end for line in lines)
    common = min(line.end for line in lines) - max(line.starts[0] for line in lines)
    if last - first - common >= max(line.step for line in lines) and reading.trace.gaps in (
        None,
        "skip",
    ):
        detail = "The series begin or end at different times. Only the time that all cover is kept."
        reading.warn("gaps", detail)
    lines = [filled(_padded(line, first, last), reading) for line in lines]
    while len(lines) > 1:
        pairs = range(0, len(lines) - 1, 2)
        lines = [*(_sum(lines[i], lines[i + 1]) for i in pairs), *lines[2 * len(pairs) :]]
        reading.check_rows(max(len(line.starts) for line in lines), "samples in the sum")
    return replace(lines[0], clock=clock)


def _padded(line: Timeline, first: float, last: float) -> Timeline:
    starts, lengths, rates = [line.starts], [line.lengths], [line.rates]
    for at, start, end in ((0, first, line.starts[0]), (2, line.end, last)):
        if end - start > 1e-4 * line.step:
            for parts, value in ((starts, start), (lengths, end - start), (rates, np.nan)):
                parts.insert(at, np.array([value]))
    if len(starts) == 1:
        return line
    return replace(
        line, starts=np.hstack(starts), lengths=np.hstack(lengths), rates=np.hstack(rates)
    )


def _sum(one: Timeline, other: Timeline) -> Timeline:
    step, is_steady = min(one.step, other.step), one.is_steady and other.is_steady
    slack = 1e-4 * min(one.lengths.min(), other.lengths.min())
    if len(one.starts) == len(other.starts) and np.abs(one.starts - other.starts).max() <= slack:
        return replace(one, rates=one.rates + other.rates, is_steady=is_steady)
    starts = np.sort(np.append(one.starts, other.starts), kind="stable")
    starts = starts[np.diff(starts, append=np.inf) > slack]
    first, second = (
        line.rates[np.maximum(np.searchsorted(line.starts, starts, "right") - 1, 0)]
        for line in (one, other)
    )
    lengths = np.diff(starts, append=max(one.end, other.end))
    return Timeline(starts, lengths, first + second, step, one.clock, is_steady)
