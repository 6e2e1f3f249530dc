"""From a series to samples: in the order of time, without gaps, each a rate and its duration."""

import math
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import Location
from fluidq.schemas.quantities import Quantity
from fluidq.schemas.traces import Kind, Trace
from fluidq.service.traces.clock import Clock
from fluidq.service.traces.counters import increments
from fluidq.service.traces.faults import TraceError
from fluidq.service.traces.meaning import kind_of, unit_of
from fluidq.service.traces.series import Series
from fluidq.service.traces.stamps import DAY
from fluidq.solver.arrays import Floats, Indices
from fluidq.solver.errors import Notice

_GAP = 1.5
"""A step longer than this many usual ones has a sample missing."""


@dataclass(frozen=True)
class Events:
    """Each arrival's time, in seconds from the trace's start and ascending, and its amount."""

    times: Floats
    sizes: Floats


@dataclass(frozen=True)
class Samples:
    """Times are in seconds, and amounts in `base`, or in the caller's own unit if that is None.

    Unless it is `by_clock`, a second is whatever the caller's unit of time is. `starts` count
    from the first sample's start, gaps included.
    """

    format: str
    kind: Kind
    reading: dict[str, str]
    rates: Floats
    durations: Floats | float
    interval: float
    base: str | None
    by_clock: bool
    warnings: tuple[Notice, ...]
    starts: Floats
    clock: Clock | None = None
    events: Events | None = None

    @property
    def origin(self) -> float | None:
        """The first sample's start in seconds since 1970, if the trace has dates."""
        return self.clock.origin if self.clock and self.clock.has_dates else None

    def time_at(self, start: float) -> str | None:
        """A time like those of `starts` in ISO 8601 on the file's own clock, if it has dates."""
        return self.clock.text(start) if self.clock else None

    def wall_seconds(self) -> Floats | None:
        """Each sample's start on the file's own clock: modulo a day, it is the time of day."""
        return self.clock.wall(self.starts) if self.clock else None


def samples_of(
    series: Series, trace: Trace, time_unit: float, limits: Limits, at: Location
) -> Samples:
    rows, times = _in_order(series)
    unit, values, notices = unit_of(series, trace), series.values[rows], list[Notice]()
    kind = kind_of(series, trace, unit, values, np.diff(times))
    given = trace.interval and (
        float(trace.interval.exact)
        if isinstance(trace.interval, Quantity)
        else trace.interval * time_unit
    )
    values = _not_negative(values, rows, series, notices)
    durations: Floats | float
    events = None
    if kind == "events":
        events = Events(times - times[0], values * (float(unit.size) if unit else 1.0))
        values, interval = _binned(values, times, series, given, limits, at)
        durations = interval
    else:
        step = _usual_step(series)
        interval = _interval(series, given, step, notices)
        durations = interval if series.lengths is None else series.lengths[rows]
        resets = 0
        if kind == "counter":
            values, durations, resets = _counted(values, rows, times, series, step, given)
        notices += _step_notices(times, step, resets, series.lengths is None)
    rates = values if kind == "rate" else values / durations
    rates = rates * (float(unit.size) if unit else 1 / time_unit if kind == "rate" else 1.0)
    if not (np.isfinite(rates.max() * np.sum(durations) * len(rates)) and np.min(durations) > 0):
        raise TraceError("These values or times are beyond the range of numbers. Use other units.")
    if stamps := series.stamps:
        series.reading["times"] = stamps.spelling
    by_clock = isinstance(trace.interval, Quantity) or bool(
        stamps and stamps.by_clock and not given
    )
    base = unit.base if unit else None
    return Samples(
        series.format,
        kind,
        series.reading,
        rates,
        durations,
        interval,
        base,
        by_clock,
        tuple(notices),
        (times - times[0]) * (1.0 if stamps else interval)
        if kind in ("rate", "amount") and not (stamps and given)
        else np.cumsum(lengths := np.broadcast_to(durations, rates.shape)) - lengths,
        stamps.clock.from_time(times[0]) if stamps and stamps.clock else None,
        events,
    )


def _in_order(series: Series) -> tuple[Indices, Floats]:
    """The rows that have a value, and their times; without stamps, a row's number is its time."""
    rows = np.flatnonzero(~np.isnan(series.values))
    if not len(rows):
        raise TraceError("The trace has no values. Check its column and its range of time.")
    if series.stamps is None:
        return rows, rows.astype(float)
    times = series.stamps.seconds[rows]
    if np.isnan(times).any():
        detail = "This value has no time stamp. Give it one, or remove the row."
        raise series.places.fault(rows[np.isnan(times).argmax()], detail)
    order = times.argsort(kind="stable")
    return rows[order], times[order]


def _not_negative(values: Floats, rows: Indices, series: Series, notices: list[Notice]) -> Floats:
    if values.min() >= 0:
        return values
    if (wrong := values < -0.01 * values.max()).any():
        detail = (
            f"{values[wrong][0]:g} is negative, and by more than 1% of the peak. A trace holds "
            "what arrives: correct this value, or leave it empty."
        )
        raise series.places.fault(rows[wrong.argmax()], detail)
    detail = f"{(values < 0).sum():,} values are below 0 by at most 1% of the peak, and count as 0."
    notices.append(Notice("negative_values", detail))
    return np.maximum(values, 0.0)


def _usual_step(series: Series) -> float | None:
    """The median step between stamps that no gap parts. Rows without a value count too."""
    if series.stamps is None:
        return 1.0
    times = np.sort(series.stamps.seconds[~np.isnan(series.stamps.seconds)])
    steps = np.diff(times) if series.lengths is None else series.lengths
    if not len(steps := steps[steps > 0]):
        return None
    middle = np.quantile(steps, 0.5, method="lower")
    step = float(np.median(steps[steps <= _GAP * middle]))
    # A step of 0.1 is not exact between stamps as large as those since 1970.
    noise = 4 * math.ulp(abs(times).max())
    return round(step, -math.ceil(math.log10(noise))) or step if math.isfinite(step) else None


def _interval(
    series: Series, given: float | None, step: float | None, notices: list[Notice]
) -> float:
    stamps = series.stamps
    if not (stamps and step):
        if not given:
            detail = 'No time stamps tell how long a value lasts. Give interval, such as "5 min".'
            raise TraceError(detail, ("interval",))
        return given
    if not given:
        is_serial = not stamps.by_clock and 30_000 < np.nanmin(stamps.seconds) < 60_000
        if (
            is_serial
            and step < 1
            and round(step * DAY) % 60 == 0
            and round(step, 3) != round(step, 7)
        ):
            detail = (
                "These stamps may be a spreadsheet's day numbers. Give interval, or save dates."
            )
            raise TraceError(detail, ("interval",))
        return step
    if series.lengths is not None:
        raise TraceError("This format gives each interval's length. Leave this out.", ("interval",))
    if stamps.by_clock and not math.isclose(given, step, rel_tol=0.05):
        detail = f"The stamps are {step:g} s apart, but each row counts as the {given:g} s given."
        notices.append(Notice("interval_mismatch", detail, ("interval",)))
    return given


def _counted(
    readings: Floats,
    rows: Indices,
    times: Floats,
    series: Series,
    step: float | None,
    given: float | None,
) -> tuple[Floats, Floats | float, int]:
    """A counter's amounts, the times that they took, and how many were lost to a reset."""
    amounts, wraps = increments(readings, series.written, rows)
    spans, usual = np.diff(times), step or math.inf
    if wraps:
        series.reading["counter_wraps"] = str(wraps)
    is_whole = spans <= _GAP * usual
    if not (kept := is_whole & ~np.isnan(amounts)).any():
        raise TraceError("A counter needs two readings in a row, the second no lower. Give more.")
    spans = np.where(spans > 0, spans, usual)[kept]
    durations = given or (usual if np.allclose(spans, usual, rtol=1e-6, atol=0) else spans)
    return amounts[kept], durations, int((is_whole & ~kept).sum())


def _binned(
    sizes: Floats,
    times: Floats,
    series: Series,
    interval: float | None,
    limits: Limits,
    at: Location,
) -> tuple[Floats, float]:
    if series.stamps is None:
        raise TraceError(
            "Events need time stamps. Give times, or a file that has them.", ("times",)
        )
    if not interval:
        detail = (
            'Events are summed in bins. Give interval, such as "10 ms": shorter than the buffer.'
        )
        raise TraceError(detail, ("interval",))
    # An event on the edge of a bin belongs to the later one, whatever rounding made of its stamp.
    bins = np.floor((times - times[0] + 4 * math.ulp(abs(times).max())) / interval)
    count = int(min(bins[-1], 1e300)) + 1
    limits.check("max_trace_rows", count, "bins", "Give a longer interval", (*at, "interval"))
    return np.bincount(bins.astype(np.intp), sizes).astype(float), interval


def _step_notices(times: Floats, step: float | None, resets: int, is_even: bool) -> list[Notice]:
    steps = np.diff(times) / (step or math.inf)
    missing = np.round(steps[steps > _GAP] - 1).sum()
    notices = []
    if missing or resets:
        causes = [f"{missing:,.0f} with no value"] * bool(missing)
        causes += [f"{resets:,} in which the counter was reset"] * bool(resets)
        detail = f"Intervals are left out, and not read as 0: {' and '.join(causes)}."
        notices.append(Notice("gaps", detail))
    if repeats := int((steps == 0).sum()):
        detail = (
            f"{repeats:,} rows have the time stamp of an earlier row. All are kept, in their "
            "order: if they belong to several series, send one."
        )
        notices.append(Notice("repeated_times", detail))
    if is_even and (short := int(((steps > 0) & (steps < 0.5)).sum())) > len(steps) / 100:
        detail = f"{short:,} rows follow in under half the usual step. Each counts as one interval."
        notices.append(Notice("uneven_times", detail))
    return notices
