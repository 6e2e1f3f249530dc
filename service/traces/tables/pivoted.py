"""Tables that have times in their headings, such as a day on each row, made into long ones."""

import re
from dataclasses import replace

import numpy as np

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.dates import read_stamps, split_ranges
from fluidq.service.traces.clock import DAY
from fluidq.service.traces.reading import Reading
from fluidq.service.traces.stamps import Stamps
from fluidq.service.traces.tables.split_dates import PERIODS_A_DAY
from fluidq.service.traces.tables.table import Column, Table, cell_type
from fluidq.service.traces.tables.time_columns import RowTimes, range_lengths, row_times
from fluidq.solver.arrays import Floats

_LEAST_COLUMNS = 3
_NUMBERED = re.compile(r"([^\W\d]{0,10})[ _]?(\d{1,3})")


def unpivoted(table: Table, reading: Reading) -> tuple[Table, RowTimes] | None:
    """One row for each cell under a time. Its other columns, but for sums, are kept."""
    slots = [i for i, column in enumerate(table.columns) if column.type in ("number", "missing")]
    if not (found := _timed(table, slots, reading) or _numbered(table, slots)):
        return None
    slots, across, lengths, stamps_end = found
    others = [column for index, column in enumerate(table.columns) if index not in slots]
    rest = replace(table, columns=[*others, replace(table.columns[slots[0]], name="value")])
    own = replace(reading, trace=reading.trace.model_copy(update={"column": "value"}))
    down = row_times(rest, own) if others else None
    are_days = down and down.stamps.origin is not None and down.stamps.period != DAY
    if across.period == DAY and not are_days and (others or across.spelling == "numbered"):
        return None
    reading.check_rows(len(table) * len(slots))
    rows, places = np.divmod(np.arange(len(table) * len(slots)), len(slots))
    stamps, lengths = across.take(places), None if lengths is None else lengths[places]
    if down and across.period == DAY:
        stamps = stamps.on_days(down.stamps.take(rows))
    elif down and down.stamps.period == DAY:
        stamps, lengths = down.stamps.take(rows).on_days(stamps), down.take(rows).lengths
    labels = [
        column.take(rows)
        for index, column in enumerate(others)
        if not (down and index in down.columns)
        and (column.type == "text" or headings.IDENTITIES.search(column.name))
    ]
    heading = table.columns[slots[0]].name
    unit = headings.stated_unit(heading) or next(
        filter(None, (headings.stated_unit(c.name) for c in others)), None
    )
    cells = _side_by_side([table.columns[index].cells for index in slots])
    units = [
        column
        for column in labels
        if headings.UNITS.fullmatch(column.name) and headings.known_unit(column.first)
    ]
    value = Column(
        f"value ({unit})" if unit else "value",
        "number",
        cells.followed_by(units[0].cells) if units else cells,
    )
    reading.notes["layout"] = f"{len(slots):,} times in each row"
    long = replace(table, columns=[*labels, value], places=table.places.take(rows))
    return long, RowTimes(stamps, [], lengths, stamps_end)


_Slots = tuple[list[int], Stamps, Floats | None, bool]


def _timed(table: Table, columns: list[int], reading: Reading) -> _Slots | None:
    """The columns headed by a time, those times, their lengths, and whether they are ends."""
    names = {i: re.sub(r"\s*[(\[].*", "", table.columns[i].name) for i in columns}
    slots = [index for index, name in names.items() if ":" in name or name[:1].isdigit()]
    slots = [index for index in slots if cell_type(names[index]) == "date"]
    if len(slots) < max(_LEAST_COLUMNS, len(columns) / 2):
        return None
    starts, ends = split_ranges(Cells.of(names[index] for index in slots))
    stamps = read_stamps(starts, reading)
    lengths = range_lengths(stamps, read_stamps(ends, reading)) if ends else None
    seconds = stamps.seconds
    if stamps.period == DAY:
        seconds = seconds + DAY * np.append(0, np.diff(seconds) < -DAY / 2).cumsum()
    # Headings from 00:30 to 24:00 are the ends of their intervals.
    are_ends = bool(stamps.period == DAY and not ends and seconds[-1] == DAY and seconds[0] > 0)
    return slots, replace(stamps, seconds=seconds), lengths, are_ends


def _numbered(table: Table, columns: list[int]) -> _Slots | None:
    """Columns such as H1 to H24 part the day evenly."""
    found = {i: _NUMBERED.fullmatch(table.columns[i].name) for i in columns}
    slots = [index for index, each in found.items() if each]
    words = {each[1].lower() for each in found.values() if each}
    numbers = [int(each[2]) for each in found.values() if each]
    is_slot = words <= {"", "h", "he", "hr", "hour", "hh", "p", "period", "interval", "q", "v", "t"}
    if not (
        is_slot and len(slots) in PERIODS_A_DAY and numbers[0] < 2 and (np.diff(numbers) == 1).all()
    ):
        return None
    days = [column for column in table.columns if column.type == "date"]
    if any(":" in cell and "00:00" not in cell for column in days for cell in column.sample):
        return None
    length = DAY / len(slots)
    stamps = Stamps(np.arange(0.0, DAY, length), "numbered", 0.0, period=DAY)
    return slots, stamps, np.full(len(slots), length), False


def _side_by_side(columns: list[Cells]) -> Cells:
    """The cells of these columns, row after row."""
    contents = {id(cells.content): cells.content for cells in columns}
    shifts = dict(zip(contents, np.cumsum([0, *map(len, contents.values())]), strict=False))
    starts = np.column_stack([cells.starts + shifts[id(cells.content)] for cells in columns])
    ends = np.column_stack([cells.ends + shifts[id(cells.content)] for cells in columns])
    return Cells(b"".join(contents.values()), starts.ravel(), ends.ravel())
