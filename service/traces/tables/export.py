"""The series of a table: a column of values, and in a long table a group of its rows."""

from dataclasses import dataclass, replace

import numpy as np

from fluidq.schemas.traces import Kind
from fluidq.schemas.units import read_unit
from fluidq.service.traces import headings
from fluidq.service.traces.cells.numbers import plain_numbers, read_numbers
from fluidq.service.traces.choosing import ALL, find
from fluidq.service.traces.meaning import IN_CELLS
from fluidq.service.traces.reading import Reading, TraceError, question
from fluidq.service.traces.series import Export, Name, Series
from fluidq.service.traces.tables.long_tables import Groups, find_groups
from fluidq.service.traces.tables.pivoted import unpivoted
from fluidq.service.traces.tables.table import HEAD_ROWS, Column, Table
from fluidq.service.traces.tables.tidying import tidied
from fluidq.service.traces.tables.time_columns import RowTimes, counts_rows, row_times
from fluidq.solver.arrays import Floats

# Tables that are known by their headings.
_FORMATS = {
    "jmeter": {"timeStamp", "elapsed"},
    "access log": {"date", "time", "cs-method"},
    "sysstat": {"hostname", "interval", "timestamp"},
}
_REQUEST_LOGS = ("jmeter", "access log")


def export_of(
    table: Table, reading: Reading, *, kind: Kind | None = None, stamps_end: bool = False
) -> Export:
    """`kind` and `stamps_end` are what the table's format says."""
    reading.preview = table.preview()
    format = next((name for name, own in _FORMATS.items() if own <= {*table.names}), table.format)
    table, times = _timed_rows(replace(table, format=format), reading)
    if times and stamps_end:
        times = replace(times, stamps_end=True)
    return _export(table, times, "events" if format in _REQUEST_LOGS else kind, reading)


def _timed_rows(table: Table, reading: Reading) -> tuple[Table, RowTimes | None]:
    if table.format == "sysstat":
        # A restart has a row of its own, whose interval is -1.
        table = table.take(np.flatnonzero(_intervals(table) > 0))
    table = tidied(table, reading)
    table, times = unpivoted(table, reading) or (table, row_times(table, reading))
    if times and table.format == "sysstat" and "interval" in table.names:
        used = [*times.columns, table.names.index("interval")]
        times = RowTimes(times.stamps, used, _intervals(table), stamps_end=True)
    return table, times


def _export(table: Table, times: RowTimes | None, kind: Kind | None, reading: Reading) -> Export:
    trace, columns, names = reading.trace, table.columns, [Name(name) for name in table.names]
    chosen = find(names, trace.column) if trace.column else []
    taken = {*chosen, *(times.columns if times else ())}
    free = [index for index in range(len(columns)) if index not in taken]
    numbers = [index for index in free if columns[index].type == "number"]
    # A sole column of numbers holds the values.
    labels = [columns[index] for index in free if chosen or numbers != [index]]
    wanted = [name for name in trace.series_names if name != ALL and not find(names, name)]
    are_events = trace.count_rows or (trace.kind or kind) == "events"
    groups = find_groups(
        labels, times.stamps if times else None, wanted, reading, are_events=are_events
    )
    offered = _value_columns(table, [index for index in free if columns[index] not in groups.keys])
    others = [columns[index].cells.take(slice(HEAD_ROWS)) for index in offered[:30]]
    table = replace(table, notation=replace(table.notation, others=others))
    source = _Source(table, times, groups, kind, len(offered) + len(chosen) > 1)
    constants = [column.first for column in labels if column.type == "text"]
    if trace.count_rows or not (shown := {*offered, *chosen}):
        only = [Name("", [trace.column or ""])]
        return Export(table.format, only, source.count, groups.names, constants)
    names = [Name(name.text, (), index in shown) for index, name in enumerate(names)]
    names = names if len(names) > 1 else [Name(columns[0].name)]
    return Export(table.format, names, source.load, groups.names, constants)


def _intervals(table: Table) -> Floats:
    return plain_numbers(table.columns[table.names.index("interval")].cells)


def _value_columns(table: Table, free: list[int]) -> list[int]:
    """The columns that may hold the traffic. An empty one must not leave it to another."""
    columns = table.columns
    numbers = [index for index in free if columns[index].type == "number"]
    empty = [
        index
        for index in free
        if columns[index].type == "missing"
        and columns[index].name
        and not _is_label(columns[index])
    ]
    likely = [index for index in numbers if not _is_beside_the_point(columns[index])]
    if table.format in _REQUEST_LOGS:
        return [index for index in likely if "bytes" in columns[index].name.lower()] or likely
    return sorted(likely + empty) or numbers


def _is_label(column: Column) -> bool:
    patterns = (headings.REMARKS, headings.IDENTITIES, headings.UNITS)
    return any(pattern.search(column.name) for pattern in patterns)


def _is_beside_the_point(column: Column) -> bool:
    return column.first.endswith("%") or headings.names_identity(column.name) or counts_rows(column)


@dataclass(frozen=True)
class _Source:
    table: Table
    times: RowTimes | None
    groups: Groups
    kind: Kind | None
    shares_rows: bool

    def load(self, index: int, group: int | None, reading: Reading) -> Series:
        column, series = self.table.columns[index], self._rows(group)
        cells = column.cells if group is None else column.cells.take(self.groups.rows[group])
        heading = self._heading(column, group)
        text = headings.stated_unit(heading)
        unit = text and read_unit(text)
        default = read_unit(reading.trace.unit) if reading.trace.unit else unit or None
        numbers = read_numbers(cells, series.places, reading, self.table.notation, default)
        reading.notes["decimal_mark"] = numbers.mark
        if numbers.unit or text:
            reading.notes["unit"] = IN_CELLS if numbers.unit else str(text)
        if group is not None:
            reading.notes["column"] = self.table.names[index]
        return replace(
            series,
            values=numbers.values,
            unit=numbers.unit or unit or None,
            name=heading,
            written=cells,
            unknown=numbers.unknown,
        )

    def count(self, _: int, group: int | None, reading: Reading) -> Series:
        """Each row is an arrival of size 1."""
        series, trace = self._rows(group), reading.trace
        if series.stamps is None and not trace.count_rows:
            raise TraceError("No column of numbers was found. Check the file's separator.")
        if not (trace.count_rows or (trace.kind or self.kind) == "events"):
            why = "The file has time stamps, but its values are missing or empty."
            if trace.kind or not (
                (reading.interval or reading.bins_optional) and len(self.table.columns) == 1
            ):
                reading.ask(question("kind", why, ["events"]))
        if series.stamps is None:
            return replace(series, values=np.ones(len(self.table)))
        # An empty row is no arrival, but one with a bad stamp is reported.
        is_row = ~np.isnan(series.stamps.seconds)
        for shape in series.stamps.written.shapes if series.stamps.written else ():
            is_row[shape.rows] |= "0" in shape.text
        return replace(series, values=np.where(is_row, 1.0, np.nan), kind="events")

    def _heading(self, column: Column, group: int | None) -> str:
        """In a long table the series' name may have the unit, as in "eth0 (Mbit/s)"."""
        name = "" if group is None else self.groups.names[group].text
        has_own = headings.stated_unit(column.name) or headings.hinted_unit(column.name)
        tells = headings.stated_unit(name) or headings.names_counter(name)
        return name if tells and not has_own else column.name

    def _rows(self, group: int | None) -> Series:
        """A series with all but its values."""
        times, places = self.times, self.table.places
        if group is not None:
            rows = self.groups.rows[group]
            times, places = times and times.take(rows), places.take(rows)
        series = Series(np.zeros(0), None, places, kind=self.kind, shares_rows=self.shares_rows)
        if times is None:
            return series
        return replace(
            series, stamps=times.stamps, lengths=times.lengths, stamps_end=times.stamps_end
        )
