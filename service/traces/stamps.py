"""A column of time stamps, as seconds from one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Trace
from fluidq.service.traces.cells import by_shape, is_missing, shape_of
from fluidq.service.traces.clock import Clock
from fluidq.service.traces.date_spellings import SUMMER_ZONES, date_fields, month_number
from fluidq.service.traces.faults import Places, ask_for
from fluidq.service.traces.numbers import Notation, looks_like_number, read_numbers
from fluidq.solver.arrays import Floats, Indices

DAY = 86400
_DIGITS_ONLY = re.compile(r"\s*(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}\s*")
# Seconds since 1970 stay below 1e11 until the year 5138.
_EPOCHS = ((1e17, 1e9, "nanoseconds"), (1e14, 1e6, "microseconds"), (1e11, 1e3, "milliseconds"))


@dataclass(frozen=True)
class Stamps:
    """NaN marks a missing stamp. Plain numbers may be in any unit: they are not `by_clock`."""

    seconds: Floats
    spelling: str
    by_clock: bool = True
    clock: Clock | None = None


def looks_like_date(cell: str) -> bool:
    return not _is_plain_number(cell) and date_fields(shape_of(cell[:100])) is not None


def read_stamps(
    cells: Sequence[str], places: Places, trace: Trace, unit: float | None = None
) -> Stamps:
    """`unit` is the seconds in one, where a heading gives the unit of plain numbers."""
    sample = [cell for cell in cells[:: len(cells) // 50 + 1] if not is_missing(cell)]
    dates = sum(map(looks_like_date, sample))
    if sample and (2 * dates > len(sample) or all(map(_DIGITS_ONLY.fullmatch, sample))):
        return _read_dates(cells, places, trace.date_order)
    numbers = read_numbers(cells, places, Notation(trace.decimal_mark))
    return number_stamps(numbers.values, 1.0 if numbers.unit else unit)


def number_stamps(numbers: Floats, unit: float | None = None) -> Stamps:
    if unit:
        return Stamps(numbers * unit, "in the unit given")
    least = np.fmin.reduce(numbers, initial=np.nan)
    for start, per_second, name in _EPOCHS:
        if least >= start:
            clock = Clock(least / per_second, has_zone=True)
            return Stamps((numbers - least) / per_second, f"{name} since 1970", True, clock)
    return (
        Stamps(numbers, "seconds since 1970", True, Clock(0.0, has_zone=True))
        if least > 1e8
        else Stamps(numbers, "seconds", False)
    )


def _is_plain_number(cell: str) -> bool:
    return looks_like_number(cell) and cell.count(".") < 2 and not re.search(r"[^\W\d_]", cell)


def _read_dates(cells: Sequence[str], places: Places, order: str | None) -> Stamps:
    fields = np.zeros((4, len(cells)), np.int64)
    clock, fractions = np.zeros(len(cells), np.int64), np.full(len(cells), np.nan)
    is_open = has_day = False
    for shape, rows, members in by_shape(cells):
        if found := date_fields(shape):
            group = _Group(found, members)
            fields[:, rows], clock[rows], fractions[rows] = group.date(), *group.clock()
            is_open |= group.spans.get("between") is not None and found["between"] != "."
            has_day |= "year" in group.spans
        elif not is_missing(shape):
            raise places.fault(rows[0], _no_date(members[0]))
    known = np.flatnonzero(~np.isnan(fractions))
    orders = [order] if order else ["day_first", "month_first"][: 1 + is_open]
    readings = {each: _days(fields[:, known], each) for each in orders}
    chosen = max(readings, key=lambda each: np.count_nonzero(readings[each] >= 0))
    days = readings[chosen]
    if (wrong := (days < 0) | (clock[known] < -DAY)).any():
        raise places.fault(row := known[wrong.argmax()], _no_date(cells[row]))
    valid = [each - each[0] for each in readings.values() if (each >= 0).all()]
    if not np.array_equal(valid[0], valid[-1]):
        why = f"In dates such as {quoted(cells[known[0]])}, the day or the month may come first."
        raise ask_for("date_order", why, orders)
    whole = (days - days[0]) * DAY + clock[known]
    fractions[known] += whole - whole[0] if has_day else np.unwrap(whole, period=DAY)
    told = f", {chosen.replace('_', ' ')}" if fields[3].any() and len(valid) == 1 else ""
    return Stamps(
        fractions,
        f"dates{told}" if has_day else "times of day",
        True,
        Clock(float((days[0] - 719528) * DAY + whole[0]), has_dates=has_day),
    )


def _no_date(cell: str) -> str:
    return f"{quoted(cell)} is not a date. Write it like 2025-03-17 23:05:00."


def _days(fields: Indices, order: str) -> Indices:
    """Days since the year 0, or −1 for a date that does not exist."""
    year, month, day, is_numeric = fields
    if order == "month_first":
        month, day = np.where(is_numeric, (day, month), (month, day))
    first = (year - 1970) * 12 + month - 1
    lowest = first.min()
    months = np.arange(lowest, first.max() + 2).astype("datetime64[M]")
    starts = (months.astype("datetime64[D]") - np.datetime64("0000-01-01")).astype(np.int64)
    days = starts[first - lowest] + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[first - lowest + 1])
    return np.where(exists, days, -1)


class _Group:
    """Cells of one shape, whose digits lie in the same places."""

    def __init__(self, found: re.Match[str], cells: Sequence[str]) -> None:
        self.words = {name: text.lower() for name, text in found.groupdict().items() if text}
        self.spans = {name: found.span(name) for name in self.words}
        letters = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8)
        self._letters = letters.reshape(len(cells), -1)

    def date(self) -> Indices:
        """The year, month and day with the day first, and whether those two could be swapped."""
        year = self._number("year", 2000)
        if len(self.words.get("year", "")) == 2:
            year += np.where(year < 70, 2000, 1900)
        is_numeric = "one" in self.words
        month = self._number(
            "two" if is_numeric else "month", month_number(self.words.get("name", "jan"))
        )
        day = self._number("one" if is_numeric else "day", 1)
        return np.array([year, month, day, np.full(len(day), is_numeric)])

    def clock(self) -> tuple[Indices, Floats]:
        """The whole seconds into the day, far below 0 for no time, and the fraction of one."""
        hour, minute, second = map(self._number, ("hour", "minute", "second"))
        exists = (hour <= 24) & (minute < 60) & (second <= 60)
        if half := self.words.get("half"):
            hour = hour % 12 + 12 * (half == "p")
        offset = 3600 * self._number("hours") + 60 * self._number("minutes")
        if "sign" not in self.words:
            offset += 3600 * (self.words.get("zone") in SUMMER_ZONES)
        seconds = 3600 * hour + 60 * minute + second
        seconds += offset if self.words.get("sign") == "-" else -offset
        fraction = self._number("fraction") / 10.0 ** len(self.words.get("fraction", ""))
        return np.where(exists, seconds, -2 * DAY), fraction

    def _number(self, name: str, default: int = 0) -> Indices:
        number = np.full(len(self._letters), 0 if name in self.spans else default)
        for place in range(*self.spans.get(name, (0, 0))):
            number *= 10
            number += self._letters[:, place] - ord("0")
        return number
