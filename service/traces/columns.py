"""Picks a table's column of time stamps and its column of values."""

import re
from dataclasses import replace

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.traces import Kind, Trace
from fluidq.schemas.units import AMOUNT, RATE, read_unit
from fluidq.service.traces import headings
from fluidq.service.traces.cells import is_missing
from fluidq.service.traces.faults import Places, TraceError, ask_for
from fluidq.service.traces.meaning import fits_kind
from fluidq.service.traces.numbers import Notation, read_numbers
from fluidq.service.traces.series import Series, choose
from fluidq.service.traces.stamps import read_stamps
from fluidq.service.traces.table import HEAD_ROWS, Column, Table
from fluidq.solver.arrays import Floats

_TOTALS = re.compile(r"\s*(total|sum|av|mean|min|max|gesamt|mittel)", re.IGNORECASE)


def series_of(table: Table, trace: Trace) -> Series:
    columns = _without_totals(_joined(table.columns))
    names = [column.name or str(index) for index, column in enumerate(columns)]
    value, time = (
        None if given is None else choose(names, given, field, "columns")
        for field, given in (("column", trace.column), ("time_column", trace.time_column))
    )
    usable = [i for i, column in enumerate(columns) if column.type in ("date", "number")]
    usable = [i for i in usable if i not in (value, time)]
    if time is None:
        time = _time_column(columns, names, usable, trace, is_last=value is None)
    if value is None:
        numeric = [i for i in usable if i != time and columns[i].type == "number"]
        numeric = [i for i in numeric if not _is_index(columns[i])] or numeric
        if numeric:
            value = numeric[
                choose([names[i] for i in numeric], None, "column", "columns of numbers")
            ]
    reading, stamps = dict(table.reading), None
    if skipped := len(table.columns[0].cells) - len(columns[0].cells):
        reading["totals_skipped"] = str(skipped)
    if time is not None:
        unit = headings.seconds_in(columns[time].name)
        stamps = read_stamps(columns[time].cells, table.places, trace, unit)
        reading["time_column"] = names[time]
        if headings.names_days(names[time]) and not (stamps.by_clock or trace.interval):
            detail = f"{quoted(names[time])} holds numbers that may be days. Give interval."
            raise TraceError(detail, ("interval",))
    series = Series(
        table.format, np.ones(len(columns[0].cells)), table.places, stamps, reading=reading
    )
    if value is not None:
        if columns[value].name or len(columns) > 1:
            reading["column"] = names[value]
        return _with_values(series, columns[value], trace)
    if stamps is None:
        raise TraceError("No column of numbers was found. Check the file's separator.")
    if trace.kind != "events":
        raise ask_for("kind", "The file has time stamps but no column of numbers.", ["events"])
    return replace(series, values=np.where(np.isnan(stamps.seconds), np.nan, 1.0))


def _unit_in_name(name: str, trace: Trace) -> str | None:
    """The end of a name is weak evidence: it yields to a given unit, or a kind that it misfits."""
    text = None if trace.unit else headings.final_unit(name)
    if text and trace.kind and not fits_kind(read_unit(text), trace.kind):
        return None
    return text


def _with_values(series: Series, column: Column, trace: Trace) -> Series:
    text = headings.bracketed_unit(column.name) or _unit_in_name(column.name, trace)
    unit = read_unit(text) if text and read_unit(text).dimension in (AMOUNT, RATE) else None
    notation = Notation(trace.decimal_mark, series.reading.get("separator") == "semicolon")
    default = read_unit(trace.unit) if trace.unit else unit
    numbers = read_numbers(column.cells, series.places, notation, default)
    series.reading["decimal_mark"] = numbers.mark
    if numbers.unit or unit:
        series.reading["unit"] = "in each cell" if numbers.unit else str(text)
    if numbers.unit and numbers.unit.dimension not in (AMOUNT, RATE):
        why = f"The column {quoted(column.name)} holds neither amounts nor rates. Choose another."
        raise TraceError(why, ("column",))
    kind: Kind | None = "rate" if series.format == "rrdtool" and not trace.unit else None
    return replace(
        series, values=numbers.values, kind=kind, unit=numbers.unit or unit, written=column.cells
    )


def _joined(columns: list[Column]) -> list[Column]:
    """Joins a date to its time of day and that to its AM or PM, and a number to its unit."""
    joined = columns[:1]
    for column in columns[1:]:
        last, first = joined[-1], _first(column)
        is_clock = column.type == "date" and re.match(r"\d\d?:", first) and ":" not in _first(last)
        is_suffix = re.fullmatch(r"[AP]M|UTC|GMT|[-+]\d\d:?\d\d", first) and not column.name
        is_unit = (
            column.type == "text"
            and headings.is_unit(first)
            and re.fullmatch("(units?)?", column.name.lower())
        )
        if (is_clock or is_suffix) if last.type == "date" else (last.type == "number" and is_unit):
            cells = [
                "" if is_missing(one) else f"{one.strip()} {other.strip()}"
                for one, other in zip(last.cells, column.cells, strict=True)
            ]
            joined[-1] = Column(last.name or column.name, last.type, cells)
        else:
            joined.append(column)
    return joined


def _first(column: Column) -> str:
    return next((cell.strip() for cell in column.cells[:HEAD_ROWS] if not is_missing(cell)), "")


def _without_totals(columns: list[Column]) -> list[Column]:
    """A spreadsheet may end in rows such as "Total" and "Average"."""
    labels, end = columns[0].cells, len(columns[0].cells)
    for row in range(len(labels) - 1, max(len(labels) - 10, 0), -1):
        if columns[0].type != "text" and _TOTALS.match(labels[row]):
            end = row
        elif not is_missing(labels[row]):
            break
    return columns if end == len(labels) else [replace(c, cells=c.cells[:end]) for c in columns]


def _time_column(
    columns: list[Column], names: list[str], usable: list[int], trace: Trace, *, is_last: bool
) -> int | None:
    """With `is_last`, the values are yet to be found among the `usable` columns."""
    found = [index for index in usable if columns[index].type == "date"]
    if not found and len(usable) == 1 and is_last:
        return usable[0] if trace.kind == "events" else None
    found = found or [i for i in usable if headings.names_time(columns[i].name)]
    if len(found) > 1:
        in_order = [index for index in found if _is_sorted(columns[index])]
        if len(in_order) != 1 and not _run_together([columns[i] for i in found], trace):
            raise ask_for("time_column", "Several columns hold times.", (names[i] for i in found))
        return in_order[0] if len(in_order) == 1 else found[0]
    if found or not usable:
        return found[0] if found else None
    first = columns[usable[0]]
    steps = _steps(first)
    is_even = (
        len(steps) > 0 and steps[0] != 0 and np.isclose(steps, np.median(steps), 0.05).mean() > 0.7
    )
    if first.name:
        return usable[0] if is_even and not _is_index(first) and abs(steps[0]) != 1 else None
    is_time = is_even or (_is_sorted(first) and trace.kind != "counter")
    is_row_number = _is_index(first) and any(column.name for column in columns)
    return usable[0] if is_time and usable[0] == 0 and not is_row_number else None


def _steps(column: Column) -> Floats:
    """Between the numbers at the top of a column; none if they cannot be read."""
    try:
        cells = column.cells[:HEAD_ROWS]
        mark = "," if all("." not in cell for cell in cells) else "."
        values = read_numbers(cells, Places(), Notation(mark)).values
    except TraceError:
        return np.zeros(0)
    return np.diff(values[~np.isnan(values)])


def _is_sorted(column: Column) -> bool:
    steps = _steps(column)
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.9)


def _is_index(column: Column) -> bool:
    if column.name and not headings.names_index(column.name):
        return False
    steps = _steps(column)
    return len(steps) > 0 and bool(((steps >= 1) if column.name else (steps == 1)).all())


def _run_together(columns: list[Column], trace: Trace) -> bool:
    """Whether these differ by a constant, as the start and the end of each interval do."""
    stamps = [read_stamps(column.cells[:HEAD_ROWS], Places(), trace).seconds for column in columns]
    return all(np.allclose(np.diff(each), np.diff(stamps[0]), equal_nan=True) for each in stamps)
