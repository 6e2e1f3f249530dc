"""The part of a trace that `start`, `end` and `hours` keep, on the file's own clock."""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.traces import read_hours
from fluidq.schemas.units import TIME, UnitError
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps
from fluidq.service.traces.clock import DAY, Clock
from fluidq.service.traces.reading import Reading, TraceError
from fluidq.service.traces.stamps import Stamps
from fluidq.solver.arrays import Floats, Mask

_SLACK = 1e-6
"""A stamp this many seconds before an edge lies on it."""


@dataclass(frozen=True)
class Window:
    """`start` and `end` are times of the trace, and `hours` seconds of the day on `clock`."""

    start: float
    end: float
    hours: list[tuple[int, int]]
    clock: Clock | None

    def keeps(self, times: Floats) -> Mask:
        times = times + _SLACK
        kept = (times >= self.start) & (times < self.end)
        if self.clock and self.hours:
            seconds = self.clock.wall(times) % DAY
            ranges = [
                (seconds - start) % DAY < ((end - start) % DAY or DAY) for start, end in self.hours
            ]
            kept &= np.any(ranges, axis=0)
        return kept

    def edges(self, first: float, last: float, reading: Reading) -> Floats:
        """The times between these two at which the window may open or close."""
        if not (self.clock and self.hours):
            return np.array([self.start, self.end])
        reading.check_rows(int((last - first) / DAY) * 2 * len(self.hours), "parts of days")
        since, until = self.clock.wall(np.array([first, last])) // DAY
        days = np.arange(since, until + 1) * DAY
        walls = np.add.outer(days, np.ravel(self.hours)).ravel()
        return np.append(self.clock.times_at(walls), [self.start, self.end])

    def emptiness(self, first: float, last: float) -> TraceError:
        span = [(self.clock and self.clock.text(time)) or f"{time:g} s" for time in (first, last)]
        is_late, is_early = self.start > first, self.end < last
        field = "start" if self.start >= last else "end" if is_early and self.end <= first else None
        field = field or ("hours" if self.hours else "start" if is_late else "end")
        detail = f"This keeps no value of the trace, which runs from {span[0]} to {span[1]}."
        return TraceError(f"{detail} Widen it.", (field,))


def window_of(
    reading: Reading, stamps: Stamps | None, clock: Clock | None, first: float
) -> Window | None:
    """`first` is the time at which the trace begins."""
    trace = reading.trace
    if not (trace.start or trace.end or trace.hours):
        return None
    if trace.hours and not clock:
        raise TraceError("The trace has no times of day. Leave this out, or add dates.", ("hours",))
    start, end = (
        _time(name, text, reading, stamps, clock, first) if text else default
        for name, text, default in (("start", trace.start, -math.inf), ("end", trace.end, math.inf))
    )
    if start >= end:
        raise TraceError("This is not after start. Give a later time.", ("end",))
    return Window(start, end, read_hours(trace.hours) if trace.hours else [], clock)


def _time(
    name: str, text: str, reading: Reading, stamps: Stamps | None, clock: Clock | None, first: float
) -> float:
    try:
        length = Quantity.read(text)
    except UnitError:
        length = None
    if length is not None and length.unit.dimension == TIME:
        return float(length.exact) + (first if clock else 0.0)
    order = reading.trace.date_order or next(
        (
            each
            for each in ("day_first", "month_first")
            if stamps and each.replace("_", " ") in stamps.spelling
        ),
        None,
    )
    own = Reading(
        reading.trace.model_copy(update={"date_order": order, "bad_cells": None}), reading.limits
    )
    given = read_stamps(Cells.of([text]), own)
    seconds = float(given.seconds[0])
    if own.faults or math.isnan(seconds):
        example = '"2025-03-17 08:00"' if clock else 'a time stamp of the trace, or "10 min"'
        raise TraceError(
            f"{quoted(text)} is no time that is clear. Write it like {example}.", (name,)
        )
    if given.origin is None:
        size = 1.0 if given.by_clock else stamps.size if stamps else reading.time_unit
        return seconds * size + (first if clock else 0.0)
    if not clock or (given.has_dates and not clock.has_dates):
        raise TraceError('The trace has no dates. Give a time such as "10 min".', (name,))
    if given.has_zone and clock.has_zone and given.has_dates:
        return given.origin - clock.origin + seconds
    wall = given.origin + seconds + float(np.max(given.offsets or 0.0))
    if given.period == DAY:
        # A time of day is on the first day, or on the next if the trace began late on that.
        began = float(clock.wall(first))
        wall += began // DAY * DAY + DAY * (wall < began % DAY - DAY / 2)
    return float(clock.times_at(np.array([wall]))[0])
