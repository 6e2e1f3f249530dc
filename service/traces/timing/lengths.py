"""Each value's own start and length: from the format, the stamps or the request's `interval`."""

import math
from dataclasses import replace

import numpy as np

from fluidq.service.traces.clock import DAY
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.series import Series
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.timing.order import Order
from fluidq.service.traces.timing.steps import (
    GAP,
    Steps,
    find_steps,
    is_rounded,
    resolution,
    usual_length,
)
from fluidq.service.traces.timing.timeline import Timeline
from fluidq.solver.arrays import Floats


def is_steady(stamps: Stamps | None, times: Floats) -> bool:
    """Whether these times, in order, come at a step."""
    distinct = times[np.append(True, times[1:] > times[:-1])]
    if stamps is None or len(times) < 4:
        return True
    return 2 * len(distinct) >= len(times) and _steps(stamps, distinct, expects_gaps=True).is_steady


def timeline_of(
    values: Floats, series: Series, order: Order, reading: Reading, *, are_amounts: bool
) -> Timeline:
    """`values` are the rates or the amounts of the rows in `order`."""
    times, stamps, given = order.times, series.stamps, reading.interval
    # Where a stamp ends its interval, the same rules hold with time running backwards.
    way = -1 if series.stamps_end else 1
    stated = None if series.lengths is None else series.lengths[order.rows][::way]
    steps = _row_steps(
        way * times[::way], values[::way] if are_amounts else None, stated, series, reading
    )
    if series.stamps_end:
        gap_after = np.roll(steps.gap_after[::-1], -1)
        steps = replace(steps, lengths=steps.lengths[::-1], gap_after=gap_after)
        times = times - steps.lengths
    if stamps is None:
        times = times * steps.usual
    elif given:
        times = times * _stretch(stamps, steps.usual, reading)
        steps = Steps(
            np.full(len(times), given), np.append(np.diff(times) > GAP * given, False), given
        )
    elif steps.strays or not steps.is_steady:
        detail = "The rows come at no steady step. Each value lasts until the next row."
        reading.warn("uneven_times", detail)
    elif order.clock and stated is None and way == 1 and 28 * DAY <= steps.usual <= 31 * DAY:
        steps.lengths[-1] = _month_length(float(order.clock.wall(times[-1])))
    rates = values / steps.lengths if are_amounts else values
    line = Timeline(times, steps.lengths, rates, steps.usual, order.clock, steps.is_steady)
    line = line.with_gaps(steps.gap_after)
    if stamps and not (are_amounts or given or reading.trace.gaps or series.lengths is not None):
        _ask_if_log_of_changes(line, reading)
    return line


def reading_times(series: Series, times: Floats, reading: Reading) -> Floats:
    """When a counter was read. Its rates are over the times between these, however long."""
    stamps = series.stamps
    if len(times) < 2:
        return times
    if stamps is None or times[0] == times[-1]:
        return times * _required_interval(series, reading)
    if is_rounded(times, resolution(times, stamps.grain, stamps.noise)):
        times = np.linspace(times[0], times[-1], len(times))
    if not (given := reading.interval):
        return times
    usual = _steps(stamps, times, expects_gaps=True).usual
    first = times[0] * _stretch(stamps, usual, reading)
    return np.append(first, np.maximum(np.round(np.diff(times) / usual), 1) * given).cumsum()


def _row_steps(
    times: Floats, amounts: Floats | None, stated: Floats | None, series: Series, reading: Reading
) -> Steps:
    if stated is not None and not np.isnan(stated).all():
        return _stated(times, stated, series.stamps)
    if series.stamps is None or times[0] == times[-1]:
        step = _required_interval(series, reading)
        return Steps(np.full(len(times), step), np.zeros(len(times), bool), step)
    is_told = bool(reading.interval or reading.trace.gaps in ("skip", "zero"))
    steps = _steps(series.stamps, times, expects_gaps=is_told or amounts is not None)
    return steps if is_told or amounts is None else _as_amounts_show(steps, np.diff(times), amounts)


def _month_length(wall: float) -> float:
    month = np.datetime64(int(wall), "s").astype("datetime64[M]")
    return float(np.diff(np.array([month, month + 1], "datetime64[s]")).astype(float)[0])


def _steps(stamps: Stamps, times: Floats, *, expects_gaps: bool) -> Steps:
    tick = resolution(times, stamps.grain, stamps.noise)
    return find_steps(times, tick, stamps.noise, expects_gaps=expects_gaps)


def _as_amounts_show(steps: Steps, spans: Floats, amounts: Floats) -> Steps:
    """Amounts that grow with the time to the next row cover all of it, and leave no gaps."""
    differs = np.abs(spans / steps.lengths[:-1] - 1) > 0.01
    rows = np.flatnonzero(
        (differs | np.roll(differs, 1) | np.roll(differs, -1)) & (amounts[:-1] > 0)
    )
    if np.count_nonzero(differs) < 4 or len(rows) < 4:
        return steps
    by_spans, by_steps = (
        np.abs(np.diff(np.log(amounts[rows] / lengths[rows]))).sum()
        for lengths in (spans, steps.lengths)
    )
    if by_spans >= 0.6 * by_steps:
        return steps
    usual = usual_length(spans, 0.0)
    return Steps(np.append(spans, usual), np.zeros(len(amounts), bool), usual, strays=True)


def _stated(times: Floats, lengths: Floats, stamps: Stamps | None) -> Steps:
    """From the lengths in the file. "10:00 - 10:14" lasts until 10:15, and none overlaps."""
    usual = float(np.nanmedian(lengths))
    room = np.append(np.diff(times), np.inf)
    tick = (
        resolution(times, stamps.grain, stamps.noise)
        if stamps and stamps.origin is not None
        else 0.0
    )
    if tick and len(times) > 1 and np.isclose(room - lengths, tick).mean() >= 0.5:
        lengths, usual = lengths + tick, usual + tick
    # At a change of clocks a range may seem to run backwards.
    lengths = np.where(lengths > 0, lengths, np.minimum(room, usual or np.inf))
    lengths = np.where(lengths > room + max(tick, 0.01 * usual), room, lengths)
    return Steps(lengths, (room - lengths > max(tick, 0.05 * usual)) & (room < np.inf), usual)


def _required_interval(series: Series, reading: Reading) -> float:
    if not reading.interval:
        why = (
            "No time stamps tell"
            if series.stamps is None
            else "A single row or stamp does not tell"
        )
        detail = f'{why} how long a value lasts. Give interval, such as "5 min".'
        reading.ask(TraceError(detail, ("interval",)))
    return reading.interval or 1.0


def _stretch(stamps: Stamps, step: float, reading: Reading) -> float:
    """Bare stamps may be in any unit, and are stretched to the `interval` given."""
    given = reading.interval or step
    if math.isclose(given, step, rel_tol=0.05):
        return 1.0
    if not stamps.by_clock:
        return given / step
    detail = f"The stamps are {step:g} s apart, but each row lasts the {given:g} s given."
    reading.warn("interval_mismatch", detail, "interval")
    return 1.0


def _ask_if_log_of_changes(line: Timeline, reading: Reading) -> None:
    """A sensor that is polled at a steady step may still log only its changes."""
    is_gap = np.isnan(line.rates)
    gaps = np.flatnonzero(is_gap[1:] & ~is_gap[:-1]) + 1
    if len(gaps) < 3 or line.lengths[gaps].sum() < line.lengths[~is_gap].sum():
        return
    mean = np.average(line.rates[~is_gap], weights=line.lengths[~is_gap])
    held = np.average(line.rates[gaps - 1], weights=line.lengths[gaps])
    if abs(held) < abs(mean) / 3 or abs(held) > 3 * abs(mean):
        why = (
            "Most of the time lies between rows, after values unlike the rest, as in a log that "
            "records only changes."
        )
        reading.ask(question("gaps", why, ["hold", "skip", "zero"]))
