"""A column of time stamps: dates, times of day, ranges of either, or bare numbers."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.units import TIME, read_unit
from fluidq.service.traces.cells.column import Cells, Shape
from fluidq.service.traces.cells.date_spellings import (
    SUMMER_ZONES,
    ZONES,
    date_fields,
    date_range,
    month_number,
)
from fluidq.service.traces.cells.numbers import Notation, is_number, read_numbers
from fluidq.service.traces.clock import DAY, HOUR
from fluidq.service.traces.reading import Reading, question
from fluidq.service.traces.stamps import Stamps, number_stamps
from fluidq.solver.arrays import Floats, Indices

_DIGITS_ONLY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}")
_ORDERS = ("day_first", "month_first")


@lru_cache(maxsize=1024)
def is_date(shape: str) -> bool:
    is_plain = is_number(shape) and shape.count(".") < 2 and not re.search(r"[^\W\d_]", shape)
    return not is_plain and bool(date_fields(shape) or date_range(shape))


def is_digits_only(cells: Cells) -> bool:
    """Whether these numbers are dates such as 20250317."""
    sample = cells.take(slice(None, None, len(cells) // 50 + 1)).head(50)
    sample = [cell for cell in sample if cell[:1].isdigit()]
    return bool(sample) and all(map(_DIGITS_ONLY.fullmatch, sample))


def read_stamps(cells: Cells, reading: Reading, size: float | None = None) -> Stamps:
    """`size` is the seconds in one, where a heading gives the unit of bare numbers.

    A bad cell is no stamp. It is reported later, and only if its row has a value.
    """
    trace = reading.trace
    dates = sum(len(shape.rows) for shape in cells.shapes if is_date(shape.text))
    others = [shape for shape in cells.shapes if not is_date(shape.text)]
    numbers = sum(len(shape.rows) for shape in others if is_number(shape.text))
    if dates > numbers or (not trace.time_unit and is_digits_only(cells)):
        return replace(_read_dates(cells, reading), written=cells)
    read = read_numbers(cells, None, reading, Notation(trace.decimal_mark))
    size = 1.0 if read.unit and read.unit.dimension == TIME else stamp_size(reading) or size
    return replace(number_stamps(read.values, size), written=cells)


def stamp_size(reading: Reading) -> float | None:
    """The seconds in the unit that the request gives for bare stamps."""
    return float(read_unit(unit).size) if (unit := reading.trace.time_unit) else None


def split_ranges(cells: Cells) -> tuple[Cells, Cells | None]:
    """The starts and the ends, if the cells hold ranges such as "10:00 - 10:15"."""
    ranges = [(shape, dash) for shape in cells.shapes if (dash := date_range(shape.text))]
    if not ranges:
        return cells, None
    before, after = cells.ends.copy(), cells.ends.copy()
    for shape, dash in ranges:
        for ends, at in zip((before, after), dash, strict=True):
            ends[shape.rows] = cells.starts[shape.rows] + len(shape.text[:at].encode())
    return Cells(cells.content, cells.starts, before), Cells(cells.content, after, cells.ends)


def days_since_1970(year: Indices, month: Indices, day: Indices) -> Floats:
    """NaN for a date that does not exist."""
    # Most rows have the date of the row before.
    is_new = (day[1:] != day[:-1]) | (month[1:] != month[:-1]) | (year[1:] != year[:-1])
    firsts = np.flatnonzero(np.append(True, is_new))
    months = ((year[firsts] - 1970) * 12 + month[firsts] - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day[firsts] - 1).astype("timedelta64[D]")
    exists = (month[firsts] >= 1) & (month[firsts] <= 12) & (dates.astype(months.dtype) == months)
    days = np.where(exists, dates.astype(np.int64), np.nan)
    return np.repeat(days, np.diff(firsts, append=len(day)))


def _read_dates(cells: Cells, reading: Reading) -> Stamps:
    groups = [_Dates(shape, found) for shape in cells.shapes if (found := date_fields(shape.text))]
    most = max(groups, key=lambda group: len(group.shape.rows), default=None)
    groups = [group for group in groups if most and group.period == most.period]
    days, told = _days(cells, groups, reading)
    first = np.fmin.reduce(days, initial=np.inf) if groups else 0.0
    seconds, offsets = days, np.zeros(len(cells))
    seconds -= first
    seconds *= DAY
    for group in groups:
        seconds[group.rows] += group.time_of_day()
        if np.any(offset := group.offset()):
            offsets[group.rows] = offset
            seconds[group.rows] -= offset
    period = most.period if most else None
    stamps = Stamps(
        seconds,
        "times of day" if period == DAY else f"dates{told or ''}",
        float(first) * DAY,
        has_dates=not period and told is not None,
        period=period,
        grain=min((group.grain for group in groups), default=1.0),
    )
    # CDT and BST say that it is summer, but not in which zone.
    has_zone = any(group.has_zone for group in groups)
    if not (has_zone or offsets.any()):
        return stamps
    each = offsets if np.ptp(offsets) else float(offsets[0])
    return replace(stamps, offsets=each, has_zone=has_zone)


def _days(cells: Cells, groups: list["_Dates"], reading: Reading) -> tuple[Floats, str | None]:
    """Each row's day, and what to say of the order of day and month: None if it stays open."""
    is_open = any(group.words.get("between", ".") != "." for group in groups)
    given = reading.trace.date_order
    options = {
        order: np.full(len(cells), np.nan)
        for order in ([given] if given else _ORDERS[: 1 + is_open])
    }
    for order, days in options.items():
        for group in groups:
            days[group.rows] = group.days(order)
    misfits = {order: np.count_nonzero(np.isnan(days)) for order, days in options.items()}
    best, *others = [order for order in options if misfits[order] == min(misfits.values())]
    if not others:
        is_numeric = any("one" in group.words for group in groups)
        return options[best], f", {best.replace('_', ' ')}" * is_numeric
    shifts = options[best] - options[others[0]]
    shifts = shifts[~np.isnan(shifts)]
    if not shifts.any():
        return options[best], ""
    # Within one day the order changes no figure, only the date that is shown.
    if np.ptp(shifts) or reading.trace.start or reading.trace.end:
        example = quoted(cells[groups[0].shape.rows[0]])
        why = f"In dates such as {example}, the day or the month may come first."
        reading.ask(question("date_order", why, _ORDERS))
        best = min(options, key=lambda order: np.nanmax(options[order]) - np.nanmin(options[order]))
    return options[best], None


@dataclass
class _Dates:
    """Cells of one shape, whose digits lie in the same places."""

    shape: Shape
    found: re.Match[str]

    def __post_init__(self) -> None:
        self.words = {name: text.lower() for name, text in self.found.groupdict().items() if text}
        self.has_zone = "sign" in self.words or self.words.get("zone") in ZONES
        self.grain = 1.0 if "second" in self.words else 60.0 if "hour" in self.words else DAY
        has_day = self.words.keys() & {"day", "one"}
        self.period = None if "year" in self.words else 365.0 * DAY if has_day else float(DAY)
        rows = self.shape.rows
        self.rows = slice(len(rows)) if rows[-1] == len(rows) - 1 else rows

    def days(self, order: str) -> Floats:
        if self.period == DAY:
            return np.zeros(len(self.shape.rows))
        names = ("one", "two") if order == "day_first" else ("two", "one")
        day_name, month_name = names if "one" in self.words else ("day", "month")
        day = self._number(day_name, 1)
        month = self._number(month_name, month_number(self.words.get("name", "jan")))
        year = self._number("year", 2000 if ((month == 2) & (day == 29)).any() else 2001)
        if len(self.words.get("year", "")) == 2:
            year += np.where(year < 70, 2000, 1900)
        return days_since_1970(year, month, day)

    def time_of_day(self) -> Floats:
        """NaN for one that does not exist. With no date, the hours may run on past 24."""
        hour, minute, second = map(self._number, ("hour", "minute", "second"))
        is_wrong = (minute > 59) | (second > 60) | ((hour > 24) & (self.period != DAY))
        if half := self.words.get("half"):
            hour = hour % 12 + 12 * (half == "p")
        seconds = (HOUR * hour + 60 * minute + second).astype(float)
        if fraction := self.words.get("fraction"):
            seconds += self._number("fraction") / 10.0 ** len(fraction)
        seconds[is_wrong] = np.nan
        return seconds

    def offset(self) -> Indices | int:
        if sign := self.words.get("sign"):
            return int(f"{sign}1") * (HOUR * self._number("hours") + 60 * self._number("minutes"))
        zone = self.words.get("zone", "")
        return HOUR * ZONES.get(zone, zone in SUMMER_ZONES)

    def _number(self, name: str, default: int = 0) -> Indices:
        if name in self.words:
            return self.shape.number(self.found.span(name))
        return np.full(len(self.shape.rows), default, np.int32)
