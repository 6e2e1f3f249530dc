"""From one series to its timed values: a timeline of rates, or arrivals."""

from dataclasses import dataclass, replace

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Kind
from fluidq.service.traces.meaning import given_kind, kind_of, unit_of
from fluidq.service.traces.reading import Places, Reading, TraceError, question
from fluidq.service.traces.series import Series
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.timing.counters import increments
from fluidq.service.traces.timing.events import Arrivals
from fluidq.service.traces.timing.lengths import is_steady, reading_times, timeline_of
from fluidq.service.traces.timing.order import Order, in_order
from fluidq.service.traces.timing.repeats import parted
from fluidq.service.traces.timing.steps import resolution, usual_length
from fluidq.service.traces.timing.timeline import Timeline
from fluidq.solver.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Timed:
    """Amounts are in `base`, or in the caller's own unit if that is None."""

    kind: Kind
    values: Timeline | Arrivals
    base: str | None
    stamps: Stamps | None


def timed(series: Series, reading: Reading) -> Timed:
    reading.check_rows(len(series.values))
    if reading.trace.count_rows:
        series = _counted_rows(series)
    stamps, order = series.stamps, _order(series, reading)
    unit, is_hint = unit_of(series, reading)
    values = series.values[order.rows]
    kind = kind_of(series, unit, is_hint, values, lambda: is_steady(stamps, order.times), reading)
    size = float(unit.size) if unit else 1 / reading.time_unit if kind == "rate" else 1.0
    base = unit.base if unit else None
    if kind == "events":
        if stamps is None:
            detail = "Events need time stamps. Give times, or a file that has them."
            raise TraceError(detail, ("times" if reading.trace.values else "time_column",))
        sizes = _signed(values, order.rows, series, reading) * size
        tick = resolution(order.times, stamps.grain, stamps.noise)
        return Timed(
            kind, Arrivals(order.times, sizes, order.clock, tick, stamps.noise), base, stamps
        )
    kept, times = parted(order, values, reading)
    order, values = Order(order.rows[kept], times, order.clock), values[kept]
    if kind == "counter":
        line = _counter_timeline(series, order, reading)
    else:
        values = _signed(values, order.rows, series, reading)
        _warn_of_sum(values, order.rows, series, reading)
        line = timeline_of(values, series, order, reading, are_amounts=kind == "amount")
    if stamps and not stamps.by_clock and reading.interval and times[-1] > times[0]:
        stretch = line.starts[0] / times[0] if times[0] else (line.end - line.step) / times[-1]
        stamps = replace(stamps, size=stamps.size * stretch)
    return Timed(kind, replace(line, rates=line.rates * size), base, stamps)


def _counted_rows(series: Series) -> Series:
    """Each row counts 1, and keeps a unit only if that is a thing counted."""
    is_thing = series.unit and series.unit.base in ("packet", "req")
    unit = series.unit if is_thing else None
    return Series(
        np.where(np.isnan(series.values), np.nan, 1.0), series.stamps, series.places, unit=unit
    )


def _order(series: Series, reading: Reading) -> Order:
    """The rows that count. One with a stamp and no value is a gap, or another series' row."""
    stamps, has_value = series.stamps, ~np.isnan(series.values)
    if stamps:
        has_stamp = ~np.isnan(stamps.seconds)
        has_value[_unlabelled_sums(series.values, has_value, has_stamp)] = False
        places = Places(field="times") if series.places.field else series.places
        reading.reject(np.flatnonzero(has_value & ~has_stamp), places, stamps.explain)
        has_value &= has_stamp
    if not has_value.any():
        what = f"The column {quoted(series.name)}" if series.name else "The trace"
        raise TraceError(f"{what} is empty: no row has a value. Check the export and its times.")
    rows = np.flatnonzero(has_value)
    if stamps is None:
        return Order(np.arange(rows[0], rows[-1] + 1), np.arange(rows[0], rows[-1] + 1.0))
    reading.notes["times"] = stamps.spelling
    are_events = given_kind(series, reading) == "events"
    if not are_events and len(rows) < np.count_nonzero(has_stamp):
        has_value[series.unknown] = has_stamp[series.unknown]
        own, every = (np.flatnonzero(each) for each in (has_value, has_stamp))
        is_own = series.shares_rows and not _needs_all_rows(stamps, own, every)
        rows = own if is_own else every
    return in_order(stamps, rows, reading, are_events=are_events)


def _unlabelled_sums(values: Floats, has_value: Mask, has_stamp: Mask) -> Indices:
    """The rows with no stamp that hold the sum or the mean of those with one."""
    rows = np.flatnonzero(has_value & ~has_stamp)
    if not len(rows) or len(stamped := values[has_value & has_stamp]) < 3:
        return rows[:0]
    figures = [stamped.sum(), stamped.mean() if np.ptp(stamped) else np.nan]
    is_below = rows > np.flatnonzero(has_stamp)[-1]
    return np.extract(is_below & np.isclose(values[rows, None], figures, 1e-4, 0).any(axis=1), rows)


def _needs_all_rows(stamps: Stamps, own: Indices, every: Indices) -> bool:
    """Whether only the rows of all series together show the step."""
    own_times, all_times = (np.unique(stamps.seconds[rows]) for rows in (own, every))
    is_clear = len(own_times) > 3 and is_steady(stamps, own_times)
    return not is_clear and len(all_times) > 1 and bool(np.ptp(np.diff(all_times)) <= stamps.noise)


def _counter_timeline(series: Series, order: Order, reading: Reading) -> Timeline:
    times = reading_times(series, order.times, reading)
    is_read = ~np.isnan(series.values[order.rows])
    rows = order.rows[is_read]
    times, amounts = increments(
        times[is_read],
        series.values[rows],
        lambda index: series.written[rows[index]],
        reading,
        never_wraps=series.never_wraps,
    )
    lengths = np.diff(times)
    step = usual_length(lengths, series.stamps.noise if series.stamps else 0.0)
    rates = _signed(amounts, rows, series, reading) / lengths
    return Timeline(times[:-1], lengths, rates, step, order.clock)


def _signed(values: Floats, rows: Indices, series: Series, reading: Reading) -> Floats:
    """With `scale` and `sign` applied, and none below 0."""
    trace = reading.trace
    factor = (1.0 if trace.scale is None else trace.scale) * (-1 if trace.sign == "negative" else 1)
    values = values if factor == 1 else values * factor
    if not (is_negative := values < 0).any():
        return values + 0.0 if factor <= 0 else values
    if trace.sign is None and (is_wrong := values < -0.01 * np.nanmax(values)).any():
        first = int(is_wrong.argmax())
        why = (
            f"{values[first]:g} is negative, and by more than 1% of the peak. If it marks a "
            "missing value, leave it empty. Otherwise the values run both ways."
        )
        fault = series.places.fault(int(rows[first]), why)
        asked = question("sign", fault.detail, ["positive", "negative"])
        reading.ask(replace(asked, line=fault.line))
    elif trace.sign is None:
        detail = (
            f"{is_negative.sum():,} values are below 0 by at most 1% of the peak, and count as 0."
        )
        reading.warn("negative_values", detail)
    return np.maximum(values, 0.0) + 0.0


def _warn_of_sum(values: Floats, rows: Indices, series: Series, reading: Reading) -> None:
    """A column's sum may have been pasted under it, with no label."""
    if series.stamps is None and len(values) > 5:
        above = values[:-1][values[:-1] > 0]
        if len(above) > 4 and abs(values[-1] - above.sum()) <= 1e-6 * values[-1]:
            why = "This is the sum of the values above it. It is kept: remove it if it is a total."
            reading.warn("outliers", series.places.fault(int(rows[-1]), why).detail)
