"""Leaves out the rows that are no data, and joins the columns that belong together."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import is_missing, shape_of
from fluidq.service.traces.cells.dates import is_digits_only
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.tables.layout import ANOTHER_TABLE
from fluidq.service.traces.tables.table import Column, Table, shape_type
from fluidq.solver.arrays import Indices

_TOTALS = re.compile(
    r"(?<![^\W\d_])((sub)?tot|sum|som|av[eg]|mean|me?dia|min|max|gesamt|mittel|moyenne|durchs|count)",
    re.IGNORECASE,
)
_CLOCK_SUFFIX = re.compile(r"[AP]M|UTC|GMT|[A-Z]{1,3}[SDE]T|[-+]\d\d:?\d\d")


def tidied(table: Table, reading: Reading) -> Table:
    table = _data_rows(table, reading)
    return replace(table, columns=_with_days(_joined(table.columns)))


def _data_rows(table: Table, reading: Reading) -> Table:
    """Without rows of sums and averages, and without headings that are repeated."""
    typed = [column for column in table.columns if column.type in ("date", "number")]
    if not typed:
        return table
    anchor = next((column for column in typed if column.type == "date"), typed[0])
    is_data, totals = np.ones(len(table), bool), 0
    for column in dict.fromkeys([anchor, *typed[:2]]):
        for shape in column.cells.shapes:
            if shape_type(shape.text) == column.type:
                continue
            if column.name and shape.text.strip("# ") == shape_of(column.name):
                _check_repeated(table, shape.rows)
                is_data[shape.rows] = False
            elif column is anchor:
                rows = (
                    shape.rows
                    if _TOTALS.search(shape.text)
                    else _labelled_totals(table, anchor, shape.text, shape.rows)
                )
                is_data[rows], totals = False, totals + len(rows)
    if totals:
        reading.notes["totals_skipped"] = str(totals)
    return table if is_data.all() or not is_data.any() else table.take(np.flatnonzero(is_data))


def _labelled_totals(table: Table, anchor: Column, shape: str, rows: Indices) -> Indices:
    """Of rows with no stamp, those that another column calls a total."""
    others = [column for column in table.columns[:4] if column is not anchor and is_missing(shape)]
    shapes = (each for column in others for each in column.cells.take(rows).shapes)
    found = [rows[each.rows] for each in shapes if _TOTALS.match(each.text.strip())]
    return np.unique(np.concatenate([rows[:0], *found]))


def _check_repeated(table: Table, rows: Indices) -> None:
    for row in rows[:50].tolist():
        for column in table.columns:
            cell = column.cells[row].lstrip("# ")
            if column.type == "number" and cell and not column.name.startswith(cell):
                raise table.places.fault(row, ANOTHER_TABLE)


def _joined(columns: Sequence[Column]) -> list[Column]:
    """Joins a time to its AM or PM and its zone, and a number to its unit."""
    joined = list(columns[:1])
    for column in columns[1:]:
        last, name = joined[-1], column.name.lower()
        is_suffix = last.type == "date" and re.fullmatch(
            r"|(tz|time.?zone|zone|offset)(_cd)?", name
        )
        is_unit = last.type == "number" and (not name or headings.UNITS.fullmatch(name))
        if (is_suffix and ":" in last.first and _CLOCK_SUFFIX.fullmatch(column.first)) or (
            is_unit and column.type == "text" and headings.known_unit(column.first)
        ):
            joined[-1] = replace(last, cells=last.cells.followed_by(column.cells))
        else:
            joined.append(column)
    return joined


def _with_days(columns: list[Column]) -> list[Column]:
    """Gives each column of times of day the nearest column of dates, which it replaces."""
    times = [index for index, column in enumerate(columns) if _is_time_of_day(column)]
    days = [index for index, column in enumerate(columns) if times and _is_day(column)]
    if not days:
        return columns
    pairs = {time: max((day for day in days if day < time), default=days[0]) for time in times}
    if len(days) == len(times):
        pairs = dict(zip(times, days, strict=True))
    return [
        replace(column, days=columns[pairs[index]]) if index in pairs else column
        for index, column in enumerate(columns)
        if index not in pairs.values()
    ]


def _is_time_of_day(column: Column) -> bool:
    return column.type == "date" and re.match(r"\d+:", column.first) is not None


def _is_day(column: Column) -> bool:
    if column.type == "number":
        return bool(headings.DAYS.search(column.name)) and is_digits_only(column.cells)
    if column.type != "date" or _is_time_of_day(column):
        return False
    return all(":" not in cell or re.search(r"[T ]0?0:00(:00)?$", cell) for cell in column.sample)
