"""Leaves out the rows that are no data, and joins the columns that belong together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import is_missing, shape_of
from fluidq.service.traces.cells.dates import is_digits_only
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.tables.layout import ANOTHER_TABLE
from fluidq.service.traces.tables.table import Column, Table, cell_type, shape_type
from fluidq.solver.arrays import Indices

_TOTALS = re.compile(
    r"(?<![^\W\d_])((sub)?tot|sum|som|av[eg]|mean|me?dia|min|max|gesamt|mittel|moyenne|durchs|count)",
    re.IGNORECASE,
)
_ZONES = re.compile(r"|(tz|time.?zone|zone|offset)(_cd)?", re.IGNORECASE)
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
    is_data[len(table) - _notes_below(typed) :] = False
    if totals:
        reading.notes["totals_skipped"] = str(totals)
    return table if is_data.all() or not is_data.any() else table.take(np.flatnonzero(is_data))


def _notes_below(typed: Sequence[Column]) -> int:
    """How many rows at the end have neither a stamp nor a value."""
    rows = range(len(typed[0].cells) - 1, -1, -1)[: 30 * (len(typed) > 1)]
    is_note = (all(cell_type(each.cells[row]) != each.type for each in typed) for row in rows)
    return sum(takewhile(bool, is_note))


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
            if column.type == "number" and cell and not column.name.startswith(cell[:100]):
                raise table.places.fault(row, ANOTHER_TABLE)


def _joined(columns: Sequence[Column]) -> list[Column]:
    """Joins a time to its AM or PM and its zone, and a number to its unit."""
    numbers = {each for each in columns if each.type == "number" and not _is_label(each)}
    joined, last = {columns[0]: columns[0].cells}, columns[0]
    for column in columns[1:]:
        is_suffix = last.type == "date" and ":" in last.first and _ZONES.fullmatch(column.name)
        if is_suffix and _CLOCK_SUFFIX.fullmatch(column.first):
            joined[last] = joined[last].followed_by(column.cells)
        else:
            joined[last := column] = column.cells
    for before, column in zip([None, *columns], columns, strict=False):
        owner = before if before in numbers else next(iter(numbers)) if len(numbers) == 1 else None
        is_named = headings.UNITS.fullmatch(column.name) or (owner is before and not column.name)
        if (
            owner
            and is_named
            and column.type == "text"
            and column in joined
            and (any if column.name else all)(map(headings.known_unit, column.sample))
        ):
            joined[owner] = joined[owner].followed_by(joined.pop(column))
    return [
        each if cells is each.cells else replace(each, cells=cells)
        for each, cells in joined.items()
    ]


def _is_label(column: Column) -> bool:
    return headings.names_identity(column.name) or bool(headings.TIMES.search(column.name))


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
