"""Finds the time of each row: its column of stamps, and any that says where its interval ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps, split_ranges
from fluidq.service.traces.cells.numbers import plain_numbers
from fluidq.service.traces.choosing import choose, find
from fluidq.service.traces.clock import DAY
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.series import Name
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.tables.split_dates import split_date
from fluidq.service.traces.tables.table import HEAD_ROWS, Column, Table
from fluidq.solver.arrays import Floats, Indices


@dataclass(frozen=True)
class RowTimes:
    """The stamps of all rows, made of the `columns` with these numbers, and any lengths."""

    stamps: Stamps
    columns: Sequence[int]
    lengths: Floats | None = None
    stamps_end: bool = False

    def take(self, rows: Indices) -> "RowTimes":
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, stamps=self.stamps.take(rows), lengths=lengths)


def row_times(table: Table, reading: Reading) -> RowTimes | None:
    trace, names = reading.trace, table.names
    known = [
        Name(name, [column.days.name] if column.days else [])
        for name, column in zip(names, table.columns, strict=True)
    ]
    given = (
        None
        if trace.time_column is None
        else choose(known, trace.time_column, "time_column", "columns")
    )
    wanted = [trace.column] if trace.column else trace.series_names
    values = {index for name in wanted for index in find(known, name)[:1]} - {given}
    if (split := split_date(table, values, reading)) and given in (None, *split[1]):
        reading.notes["time_column"] = ", ".join(names[index] for index in split[1])
        return RowTimes(*split)
    usable = [
        index
        for index, column in enumerate(table.columns)
        if column.type == "date" or (column.type == "number" and index not in values)
    ]
    found = _candidates(table, usable, reading, has_values=bool(values))
    start = _start_column(table, found, reading) if given is None else given
    if start is None:
        return None
    column = table.columns[start]
    reading.notes["time_column"] = (
        f"{column.days.name if column.days else ''} {names[start]}".strip()
    )
    starts, ends = split_ranges(column.cells)
    stamps = _stamps(column, starts, reading)
    _ask_if_days(column, stamps, reading)
    if ends:
        return RowTimes(
            stamps,
            [start],
            range_lengths(stamps, _stamps(replace(column, days=None), ends, reading)),
        )
    for other in (table.columns[index] for index in found if index != start):
        if (
            headings.ENDS.search(other.name)
            and _varies(other)
            and not headings.ENDS.search(column.name)
        ):
            return RowTimes(
                stamps, found, range_lengths(stamps, _stamps(other, other.cells, reading))
            )
    used = [start, *(index for index in found if _is_epoch(table.columns[index]))]
    times = RowTimes(stamps, used, stamps_end=bool(headings.ENDS.search(column.name)))
    return _with_durations(times, table, [index for index in usable if index not in used])


def _with_durations(times: RowTimes, table: Table, others: list[int]) -> RowTimes:
    """A column may give each row's length. It counts if most rows end where the next starts."""
    for index in others:
        column = table.columns[index]
        if column.type == "number" and headings.DURATIONS.match(column.name):
            lengths = plain_numbers(column.cells) * (headings.seconds_in(column.name) or 1.0)
            steps = np.abs(np.diff(times.stamps.seconds[:HEAD_ROWS]))
            if len(steps) and np.isclose(steps, lengths[: len(steps)], 0.02).mean() >= 0.5:
                return replace(times, columns=[*times.columns, index], lengths=lengths)
    return times


def counts_rows(column: Column) -> bool:
    """Whether this column only numbers the rows."""
    if column.name and not headings.INDEXES.fullmatch(column.name):
        return False
    steps = _steps(column)
    return len(steps) > 0 and bool(((steps >= 1) if column.name else (steps == 1)).all())


def _stamps(column: Column, cells: Cells, reading: Reading) -> Stamps:
    stamps = read_stamps(cells, reading, headings.seconds_in(column.name))
    return stamps.on_days(read_stamps(column.days.cells, reading)) if column.days else stamps


def range_lengths(starts: Stamps, ends: Stamps) -> Floats:
    lengths = ends.seconds - starts.seconds + ((ends.origin or 0.0) - (starts.origin or 0.0))
    if ends.period == DAY and not ends.has_zone:
        lengths -= 0.0 if starts.offsets is None else starts.offsets
    # An end with no date of its own may lie past midnight.
    return (
        lengths % DAY
        if ends.period == DAY
        else np.where(lengths < -DAY / 2, lengths % DAY, lengths)
    )


def _candidates(
    table: Table, usable: list[int], reading: Reading, *, has_values: bool
) -> list[int]:
    columns = table.columns
    if dates := [index for index in usable if columns[index].type == "date"]:
        return [index for index in dates if _varies(columns[index])] or dates[:1]
    named = [i for i in usable if headings.names_time(columns[i].name) or _is_epoch(columns[i])]
    are_events = (
        reading.trace.kind == "events" or reading.trace.count_rows or reading.trace.time_unit
    )
    if len(usable) == 1 and not has_values:
        is_lone = len(columns) == 1 and not columns[0].name
        return (
            usable
            if are_events or (named and not is_lone and _is_sorted(columns[usable[0]]))
            else []
        )
    if named := [
        i
        for i in named
        if headings.names_time(columns[i].name)
        or (_is_sorted(columns[i]) and reading.trace.kind != "counter")
    ]:
        return [index for index in named if _is_epoch(columns[index])] or named
    if not usable:
        return []
    first = columns[usable[0]]
    steps = _steps(first)
    is_even = (
        len(steps) > 0 and steps[0] != 0 and np.isclose(steps, np.median(steps), 0.05).mean() > 0.7
    )
    if first.name:
        is_time = (is_even and abs(steps[0]) != 1) or (are_events and _is_sorted(first))
        return usable[:1] if is_time and not counts_rows(first) else []
    is_time = is_even or _is_epoch(first) or (_is_sorted(first) and reading.trace.kind != "counter")
    is_row_number = counts_rows(first) and any(column.name for column in columns)
    return usable[:1] if is_time and not is_row_number else []


def _start_column(table: Table, found: list[int], reading: Reading) -> int | None:
    if len(found) < 2:
        return found[0] if found else None
    columns = table.columns
    starts = [index for index in found if not headings.ENDS.search(columns[index].name)] or found
    in_order = [
        index for index in starts if columns[index].type == "date" or _is_sorted(columns[index])
    ]
    if len(in_order) != 1 and not _run_together([columns[index] for index in starts], reading):
        names = (table.names[index] for index in found)
        reading.ask(question("time_column", "Several columns hold times.", names))
    return (in_order or starts)[0]


def _ask_if_days(column: Column, stamps: Stamps, reading: Reading) -> None:
    if stamps.by_clock or reading.interval:
        return
    steps = _steps(column) if 30_000 < np.fmin.reduce(stamps.seconds) < 60_000 else np.zeros(0)
    step = float(np.median(np.abs(steps))) if len(steps) else 0.0
    is_serial = (
        0 < step < 1 and round(step * DAY) % 60 in (0, 1, 59) and round(step, 3) != round(step, 7)
    )
    if is_serial or headings.DAYS.search(column.name):
        why = f"{quoted(column.name)} may be days, or a spreadsheet's day numbers."
        reading.ask(TraceError(f'{why} Give interval, or time_unit "d".', ("interval",)))
        reading.ask(question("time_unit", why, ["d", "s"]))


def _numbers(column: Column) -> Floats:
    """Those at the top."""
    values = plain_numbers(column.cells.take(slice(HEAD_ROWS)))
    return values[~np.isnan(values)]


def _steps(column: Column) -> Floats:
    return np.diff(_numbers(column))


def _is_sorted(column: Column) -> bool:
    steps = _steps(column)
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.9)


def _is_epoch(column: Column) -> bool:
    """Whether these numbers count seconds or less since 1970, in the years 2001 to 2039."""
    if column.type != "number" or len(column.first.partition(".")[0]) not in (10, 13, 16, 19):
        return False
    values = _numbers(column)
    size = 10.0 ** (len(column.first.partition(".")[0]) - 1)
    return bool(len(values) and values.max() < 2.2 * size and np.ptp(values) < 0.03 * size)


def _varies(column: Column) -> bool:
    cells = column.cells
    return (
        len(cells) < 2
        or len({cells[row] for row in (0, 1, len(cells) // 3, len(cells) // 2, -1)} - {""}) > 1
        or bool(column.days)
    )


def _run_together(columns: list[Column], reading: Reading) -> bool:
    """Whether these differ by a constant, as the same time in two zones does."""
    heads = [column.take(slice(HEAD_ROWS)) for column in columns]
    steps = [np.diff(_stamps(head, head.cells, reading.branch()).seconds) for head in heads]
    return all(np.allclose(each, steps[0], equal_nan=True) for each in steps)
