"""Dates whose year, month, day and hour are numbers in columns of their own."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.date_spellings import month_number
from fluidq.service.traces.cells.dates import days_since_1970, is_digits_only, read_stamps
from fluidq.service.traces.cells.numbers import plain_numbers
from fluidq.service.traces.clock import DAY, HOUR
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.tables.table import Column, Table
from fluidq.solver.arrays import Floats

# Each part's headings, and its least and greatest value.
_PARTS = {
    "year": ("year|yr|yy|yyyy|jahr|ann[eé]e|anno|a[ñn]o|jaar", 0, 2200),
    "month": ("month|mon?|mm|monat|mois|mese?|m[eê]s|maand", 1, 12),
    "day": ("day|dy|dd|tag|jour|giorno|d[ií]a|dag", 1, 31),
    "day of the year": ("doy|day.?of.?year|julian.?day|day", 1, 366),
    "hour": ("hour(.?(ending|beginning|of.?day))?|hr|hh|he|stunde|heure|h?ora|uur", 0, 25),
    "hour and minute": ("hhmm|hour|time", 0, 2400),
    "minute": ("minut[eo]?|min|mm|mn|mi", 0, 60),
    "second": ("second|sec|ss|sekunde", 0, 60),
    "period": ("(settlement|trading)?.?(period|interval)(.?(id|no|number))?|slot|sp", 1, 300),
}
_NEEDS = {"minute": "hour", "second": "minute", "day of the year": "year"}
PERIODS_A_DAY = (24, 48, 96, 144, 288)


def split_date(
    table: Table, values: Collection[int], reading: Reading
) -> tuple[Stamps, list[int]] | None:
    """The stamps and the columns that they are made of, if there are such.

    The columns `values` are no part of a date, whatever their headings.
    """
    found = _parts(table, values)
    parts = {name: numbers for name, (_, numbers) in found.items()}
    dated = [index for index, column in enumerate(table.columns) if _holds_dates(column)]
    times = [
        i for i in dated if re.match(r"\d+:", table.columns[i].first) and not table.columns[i].days
    ]
    within = _within_day(parts)
    if dated and not times:
        column = table.columns[dated[0]]
        if (
            within is None
            or column.days
            or (days := read_stamps(column.cells, reading)).grain < DAY
        ):
            return None
        used = [dated[0], *(index for index, _ in found.values())]
        return replace(days, seconds=days.seconds + within, grain=1.0), used
    if not (
        "year" in parts
        or {"month", "day"} <= parts.keys()
        or ("day" in parts and (times or within is not None))
    ):
        return None
    days, used = _days(parts), [index for index, _ in found.values()]
    if times:
        return read_stamps(table.columns[times[0]].cells, reading).on_days(days), [*used, times[0]]
    return days if within is None else replace(days, seconds=days.seconds + within, grain=1.0), used


def _holds_dates(column: Column) -> bool:
    is_named = column.type == "number" and headings.DAYS.search(column.name)
    return column.type == "date" or bool(is_named and is_digits_only(column.cells))


def _parts(table: Table, taken: Collection[int]) -> dict[str, tuple[int, Floats]]:
    found: dict[str, tuple[int, Floats]] = {}
    for index, column in enumerate(table.columns):
        name = re.sub(r"\s*[(\[].*", "", column.name)
        if index in taken or (name.lower() == "min" and "max" in map(str.lower, table.names)):
            continue
        for part, (pattern, least, most) in _PARTS.items():
            is_open = part not in found and _NEEDS.get(part, part) in {*found, part}
            if (
                is_open
                and column.type in ("number", "text")
                and re.fullmatch(pattern, name, re.IGNORECASE)
            ):
                values = _numbers(column.cells, is_month=part == "month")
                known = values[~np.isnan(values)]
                if (
                    len(known)
                    and least <= known.min() <= known.max() <= most
                    and (part == "second" or not (known % 1).any())
                ):
                    found[part] = index, values
                    break
    return found


def _numbers(cells: Cells, *, is_month: bool) -> Floats:
    values = plain_numbers(cells)
    for shape in cells.shapes if is_month else ():
        if number := month_number(shape.text.strip()):
            values[shape.rows] = number
    return values


def _days(parts: dict[str, Floats]) -> Stamps:
    ones = np.ones(len(next(iter(parts.values()))))
    month, day = parts.get("month", ones), parts.get("day", ones)
    is_leap = ((month == 2) & (day == 29)).any()
    year = parts.get("year", ones * (2000 if is_leap else 2001))
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    if "month" not in parts:
        day, later = ones, parts.get("day of the year", day) - 1
    else:
        later = ones * 0
    whole = (
        np.nan_to_num(each, nan=default).astype(np.intp)
        for each, default in ((year, 2001), (month, 0), (day, 0))
    )
    days = days_since_1970(*whole) + later + 0 * year
    first, has_year = float(np.fmin.reduce(days)), "year" in parts
    period = None if has_year or "month" not in parts else (365.0 + is_leap) * DAY
    spelling = "dates in several columns"
    return Stamps((days - first) * DAY, spelling, first * DAY, None, has_year, period, DAY)


def _within_day(parts: dict[str, Floats]) -> Floats | None:
    """Hours that run from 1 to 24 name the hour that they end."""
    if "hour" in parts:
        hour, minute = parts["hour"], parts.get("minute")
        is_ending = np.nanmin(hour) >= 1 and np.nanmax(hour) >= 24
        return (
            HOUR * (hour - is_ending)
            + 60 * (0 if minute is None else minute)
            + parts.get("second", 0)
        )
    if (both := parts.get("hour and minute")) is not None:
        return both // 100 * HOUR + both % 100 * 60 if np.nanmax(both) > 25 else both * HOUR
    if (period := parts.get("period")) is not None and np.nanmin(period) == 1:
        # The day on which the clocks go back has an hour more.
        fitting = [
            count for count in PERIODS_A_DAY if count <= np.nanmax(period) <= count * 25 / 24
        ]
        return (period - 1) * DAY / fitting[0] if fitting else None
    return None
