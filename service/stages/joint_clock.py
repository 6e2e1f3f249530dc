"""Several traces on one clock, over the time that all of them cover."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fluidq.schemas.problem import Location, pointer
from fluidq.schemas.units import AMOUNT, TIME
from fluidq.service.stages.measured_trace import MeasuredTrace
from fluidq.solver import Notice
from fluidq.solver.arrays import Floats, Indices

_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class JointClock:
    """Interval k starts `starts[k]` seconds after the first trace does, and lasts `seconds[k]`.

    `rows[i][k]` is the sample of trace i in it. A trace with no dates starts with the interval 0.
    """

    traces: Sequence[MeasuredTrace]
    starts: Floats
    seconds: Floats
    rows: Sequence[Indices | slice]
    offsets: Sequence[float]

    @classmethod
    def of(cls, traces: Sequence[MeasuredTrace]) -> "JointClock | None":
        """None if they have no time in common."""
        traces = sorted(traces, key=lambda each: each.samples.origin is None)
        origins = [each.samples.origin for each in traces if each.samples.origin is not None]
        offsets = [origin - origins[0] for origin in origins]
        offsets += [max(offsets, default=0.0)] * (len(traces) - len(origins))
        spans = [_spans(each, offset) for each, offset in zip(traces, offsets, strict=True)]
        if all(np.array_equal(each, spans[0]) for each in spans):
            seconds = np.broadcast_to(traces[0].samples.durations, spans[0][0].shape)
            return cls(traces, spans[0][0], seconds, [slice(None)] * len(traces), offsets)
        edges = np.unique(np.concatenate(spans, axis=None))
        # Stamps that differ by rounding alone are one.
        sliver = 1e-6 * min(each.samples.interval for each in traces)
        edges = edges[np.diff(edges, prepend=-np.inf) > sliver]
        middles = (edges[:-1] + edges[1:]) / 2
        rows = [starts.searchsorted(middles) - 1 for starts, _ in spans]
        covered = np.ones(len(middles), bool)
        for own, (_, ends) in zip(rows, spans, strict=True):
            covered &= (own >= 0) & (middles < ends[own])
        if not covered.any():
            return None
        return cls(
            traces,
            edges[:-1][covered],
            np.diff(edges)[covered],
            [own[covered] for own in rows],
            offsets,
        )

    @cached_property
    def lengths(self) -> Floats:
        """Of the intervals, in the request's units."""
        return self.seconds / float(self.traces[0].units.size(TIME))

    @cached_property
    def rates(self) -> dict[Location, Floats]:
        """In the request's units, by the trace's place."""
        return {
            each.at: each.trace.rates[own] for each, own in zip(self.traces, self.rows, strict=True)
        }

    @cached_property
    def events(self) -> dict[Location, tuple[Floats, Floats]]:
        """The times, with the gaps closed up, and the sizes of the events that the clock covers."""
        found, units = {}, self.traces[0].units
        passed = self.seconds.cumsum() - self.seconds
        for each, offset in zip(self.traces, self.offsets, strict=True):
            if events := each.samples.events:
                times = events.times + offset
                k = self.starts.searchsorted(times, "right") - 1
                kept = (k >= 0) & (times - self.starts[k] <= self.seconds[k])
                size = float(units.size(AMOUNT)) if each.samples.base else 1.0
                closed = (times - (self.starts - passed)[k]) / float(units.size(TIME))
                found[each.at] = closed[kept], events.sizes[kept] / size
        return found

    def placed(self, times: Floats) -> dict[str, Floats | None]:
        """The times of a replay, which closes up gaps, with the gaps and on the wall."""
        passed, first = self.lengths.cumsum() - self.lengths, self.traces[0]
        k, unit = (
            passed.searchsorted(times * (1 + 1e-12), "right") - 1,
            float(first.units.size(TIME)),
        )
        seconds, clock = self.starts[k] + (times - passed[k]) * unit, first.samples.clock
        return {"starts": (seconds - self.starts[0]) / unit, "clock": clock and clock.wall(seconds)}

    def as_trace(self, rates: Floats) -> MeasuredTrace:
        """These rates in the request's units, as if read at the place of the first trace."""
        first = self.traces[0]
        if len(self.traces) == 1 and rates is self.rates[first.at]:
            return first
        is_even = np.ptp(self.seconds) <= 1e-9 * self.seconds[0]
        samples = replace(
            first.samples,
            rates=rates * first.rate_size,
            durations=float(self.seconds[0]) if is_even else self.seconds,
            interval=float(np.median(self.seconds)),
            starts=self.starts - self.starts[0],
            events=None,
        )
        return replace(first, samples=samples)

    def warnings(self, verb: str) -> list[Notice]:
        """Which traces were put together, and over what time. `verb` says how."""
        if len(self.traces) < 2:
            return []
        first, seconds = self.traces[0], float(self.seconds.sum())
        length = first.units.readable(float(self.lengths.sum()), TIME)
        share = seconds / max(
            float(np.sum(np.broadcast_to(t.samples.durations, t.samples.rates.shape)))
            for t in self.traces
        )
        cover = f"{length}, which is {share:.0%} of the longest" if share < 0.995 else length
        dated = [each for each in self.traces if each.samples.origin is not None]
        notices = []
        if len(dated) > 1:
            start, end = map(
                first.samples.time_at, (self.starts[0], self.starts[-1] + self.seconds[-1])
            )
            detail = (
                f"{named(dated)} were {verb} on their time stamps, from {start} to {end} ({cover})."
            )
            if (
                len({bool(each.samples.clock and each.samples.clock.has_zone) for each in dated})
                > 1
            ):
                detail += " Stamps that name no time zone were taken as UTC."
            notices.append(Notice("traces_joined", detail))
        if len(dated) < len(self.traces):
            detail = (
                f"Not all of {named(self.traces)} have dates, so they were started together and "
                f"{verb} for {cover}. Give them time stamps if they belong to other times."
            )
            notices.append(Notice("started_together", detail))
        return notices


def overlapping(traces: Sequence[MeasuredTrace]) -> list[JointClock]:
    """The traces in groups whose dates overlap. One with no dates is a group of its own."""
    if all(each.samples.origin is not None for each in traces) and (whole := JointClock.of(traces)):
        return [whole]
    groups: list[JointClock] = []
    for trace in traces:
        dated = (k for k, group in enumerate(groups) if group.traces[0].samples.origin is not None)
        for k in dated if trace.samples.origin is not None else ():
            if joined := JointClock.of([*groups[k].traces, trace]):
                groups[k] = joined
                break
        else:
            groups.append(alone(trace))
    return groups


def alone(trace: MeasuredTrace) -> JointClock:
    clock = JointClock.of([trace])
    assert clock
    return clock


def named(traces: Sequence[MeasuredTrace]) -> str:
    """The sources that hold these traces, for a message."""
    names = [pointer(each.at[:-1]) for each in traces]
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[: _MOST_NAMED - 1])} and {len(names) - _MOST_NAMED + 1} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _spans(trace: MeasuredTrace, offset: float) -> Floats:
    starts = trace.samples.starts + offset
    return np.array([starts, starts + trace.samples.durations])
