"""Puts rows in the order of time: past midnight, and across a change of clocks."""

from dataclasses import dataclass

import numpy as np

from fluidq.service.traces.clock import DAY, HOUR, Clock
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.stamps import Stamps
from fluidq.solver.arrays import Floats, Indices, Mask

_SUNDAY = 3
"""Days from 1 January 1970 to the first Sunday."""


@dataclass(frozen=True)
class Order:
    """The file's `rows` by their `times`, which count from the origin of any `clock`."""

    rows: Indices
    times: Floats
    clock: Clock | None = None


def in_order(stamps: Stamps, rows: Indices, reading: Reading, *, are_events: bool) -> Order:
    """Rows with equal stamps stay as in the file, or reversed if that has the newest first."""
    times = stamps.seconds if len(rows) == len(stamps.seconds) else stamps.seconds[rows]
    steps = np.diff(times)
    is_reversed = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
    if is_reversed:
        rows, times = rows[::-1], times[::-1]
    if stamps.period:
        # A step back by more than an hour or so has passed midnight, or New Year.
        times = times + stamps.period * np.append(0, np.diff(times) < -stamps.period / 20).cumsum()
    offsets = stamps.offsets[rows] if isinstance(stamps.offsets, np.ndarray) else stamps.offsets
    if offsets is None and stamps.has_dates and stamps.origin is not None and len(times) > 2:
        offsets = _clock_changes(times + stamps.origin, reading, are_events=are_events)
        times = times if offsets is None else times - offsets
    if (times[1:] < times[:-1]).any() or (is_reversed and are_events):
        order = np.lexsort((rows, times)) if are_events else times.argsort(kind="stable")
        rows, times = rows[order], times[order]
        offsets = offsets[order] if isinstance(offsets, np.ndarray) else offsets
    if stamps.origin is None:
        return Order(rows, times)
    each = np.atleast_1d(0.0 if offsets is None else offsets)
    changed = np.flatnonzero(np.diff(each)) + 1
    clock = Clock(
        stamps.origin,
        each[np.append(0, changed)],
        times[changed],
        stamps.has_zone,
        stamps.has_dates,
    )
    return Order(rows, times, clock)


def _clock_changes(wall: Floats, reading: Reading, *, are_events: bool) -> Floats | None:
    """How far each stamp with no zone has moved against the first, if the clocks were changed."""
    steps = np.diff(wall)
    step = float(np.median(steps[:: len(steps) // 1000 + 1]))
    if step > 1.01 * HOUR or 0 < steps.min() <= steps.max() < HOUR:
        return None
    moves = np.zeros(len(wall))
    # Autumn: the stamps go back by an hour, less the time between two rows.
    back = np.flatnonzero(steps < 0)
    is_exact = np.abs(steps[back] + HOUR - step) <= 0.05 * step
    is_likely = _is_change_day(wall[back + 1]) & (steps[back] >= -HOUR)
    is_likely &= steps[back] + HOUR <= max(0.9 * HOUR, 1.05 * step)
    back = back[_is_small_hour(wall[back + 1]) & (is_exact | is_likely)]
    if len(back) and np.diff(wall[back]).min(initial=np.inf) > 100 * DAY:
        moves[back + 1] -= HOUR
    # Spring: an hour is missing from steady rows.
    if not are_events:
        ahead = np.flatnonzero(np.abs(steps - HOUR - step) <= 0.05 * step) + 1
        moves[ahead[_is_spring_change(wall[ahead])]] += HOUR
    offsets = moves.cumsum()
    if not (are_events or len(back)):
        offsets += _sorted_repeats(wall, steps, step)
    if not offsets.any():
        return None
    day = np.datetime64(int(wall[(offsets != 0).argmax()]), "s").astype("datetime64[D]")
    detail = (
        f"The stamps have no zone, and repeat or skip an hour in the night to {day}. That is read "
        "as a change of clocks: every row keeps its place and its length."
    )
    reading.warn("clock_change", detail)
    return offsets


def _sorted_repeats(wall: Floats, steps: Floats, step: float) -> Floats:
    """The offsets where the repeated hour was sorted by its stamps, or is one row in each pass."""
    offsets = np.zeros(len(wall))
    twice = np.flatnonzero(steps == 0) + 1
    twice = twice[_is_change_day(wall[twice]) & _is_small_hour(wall[twice])]
    for rows in np.split(twice, np.flatnonzero(np.diff(wall[twice]) > DAY) + 1):
        if (
            len(rows)
            and step > 0
            and len(rows) == round(HOUR / step)
            and (np.diff(rows) == 2).all()
        ):
            offsets[rows] -= HOUR
            offsets[rows[-1] + 1 :] -= HOUR
    return offsets


def _is_small_hour(wall: Floats) -> Mask:
    return wall % DAY < 4.5 * HOUR


def _is_change_day(wall: Floats) -> Mask:
    """Clocks are changed on a Sunday in spring or autumn."""
    is_sunday: Mask = wall // DAY % 7 == _SUNDAY
    return is_sunday & np.isin(_month_and_day(wall)[0], (3, 4, 9, 10, 11))


def _is_spring_change(wall: Floats) -> Mask:
    """The Sundays on which summer time begins in America, Europe, New Zealand and Australia."""
    month, day = _month_and_day(wall)
    in_march = (month == 3) & (((day >= 8) & (day <= 14)) | (day >= 25))
    in_south = ((month == 9) & (day >= 24)) | ((month == 10) & (day <= 7))
    is_time = (wall % DAY >= 2 * HOUR) & _is_small_hour(wall)
    found: Mask = _is_change_day(wall) & is_time & (in_march | in_south)
    return found


def _month_and_day(wall: Floats) -> tuple[Indices, Indices]:
    days = (wall // DAY).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return months.astype(np.intp) % 12 + 1, (days - months).astype(np.intp) + 1
