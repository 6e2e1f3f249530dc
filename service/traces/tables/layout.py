"""Finds where a table's data begin, below any titles, headings and rows of units or widths."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fluidq.service.traces import headings
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.reading import TraceError
from fluidq.service.traces.tables.table import CellType, Column, cell_type

Row = Sequence[str]

ANOTHER_TABLE = "Another table begins here, with other headings. Send one table."

MOST_COLUMNS = 16_384
"""As in a spreadsheet."""

_DATA = ("date", "number")
_LONGEST_HEADING = 1000
_MOST_HEAD_CELLS = 20_000
# A row of widths as the USGS writes it ("5s 15s 20d"), or a rule.
_WIDTHS = re.compile(r"(\d+[sdn] )*\d+[dn]( \d+[sdn])*|(?=.*?[-=]{3})[-=+|: ]*+")


@dataclass(frozen=True)
class Layout:
    """The data begin at row `start`."""

    start: int
    types: list[CellType]
    names: list[str]

    def columns(self, cells: Sequence[Cells]) -> list[Column]:
        """A column that is empty at the top may have values further down."""
        return [
            Column.of(name, each) if kind == "missing" else Column(name, kind, each)
            for name, kind, each in zip(self.names, self.types, cells, strict=True)
        ]


def find_layout(head: Sequence[Row]) -> Layout:
    if max(map(len, head), default=0) > MOST_COLUMNS:
        raise TraceError(
            f"A row has over {MOST_COLUMNS:,} cells. Write the values one below the other."
        )
    head = head[: max(40, _MOST_HEAD_CELLS // max([1, *map(len, head)]))]
    head = [[] if _is_widths(row) else [cell[:_LONGEST_HEADING] for cell in row] for row in head]
    rows = [list(map(cell_type, row)) for row in head]
    data = [row for row in rows if any(kind in _DATA for kind in row)]
    if not data:
        raise TraceError(
            "No numbers were found, or the table is empty. Give a table with a column of values, "
            "one number a line, or the export of a monitoring tool."
        )
    data = data[len(data) // 2 :]
    width = Counter(map(len, data)).most_common(1)[0][0]
    types = [
        _usual(column) for column in zip(*(row for row in data if len(row) == width), strict=True)
    ]
    typed = [index for index, kind in enumerate(types) if kind in _DATA] or [0]
    matches = [
        sum(row[index] == types[index] for index in typed if index < len(row)) for row in rows
    ]
    start = above = matches.index(max(matches))
    if start + 1 < len(head) and _numbers_the_slots(head[start], head[start + 1]):
        start = above = start + 1
    # Rows with a bad or missing cell are data too, and must not pass for a title.
    while above and not _is_heading(head, rows, above - 1, start, types):
        above -= 1
        start = above if matches[above] else start
    tables_above = Counter(
        tuple(row)
        for row, cells in zip(rows[:above], head, strict=False)
        if {*row} >= {*_DATA} and not cells[0].startswith("#")
    )
    if max(tables_above.values(), default=0) > 2:
        raise TraceError(f"Line {above}: {ANOTHER_TABLE}", line=above)
    names = _names([row for row in head[:above] if any(map(str.strip, row))])
    types += ["missing" for _ in names[width:]]
    return Layout(start, types, names + [""] * (width - len(names)))


def _is_widths(row: Row) -> bool:
    return len(row) < 100 and bool(_WIDTHS.fullmatch(" ".join(row).strip()))


def _numbers_the_slots(row: Row, below: Row) -> bool:
    """Whether this row is a heading such as ",1,2,3,…,24"."""
    return len(row) > 23 and list(row[-23:]) == [
        str(n) for n in range(len(row) - 23, len(row))
    ] != list(below[-23:])


def _is_heading(
    head: Sequence[Row],
    rows: Sequence[Sequence[CellType]],
    at: int,
    start: int,
    types: Sequence[CellType],
) -> bool:
    """Whether the row `at`, above the first row that is wholly like the data, is no data."""
    if {*rows[at]} <= {"missing"}:
        return False
    pairs = [pair for pair in zip(types, rows[at], strict=False) if pair[0] in _DATA]
    values = [found for kind, found in pairs if kind == "number"]
    if not pairs or (
        len(values) > 1 and {*values} == {"text"} and len(head[at]) > 3 and _is_worded(head[at])
    ):
        return True
    if pairs[0][0] == pairs[0][1]:
        return False
    # Its stamp may be bad or missing, if the headings can be further up.
    has_row_above = any(len(row) == len(head[at]) for row in head[:at])
    may_be_data = has_row_above or (pairs[0][1] == "missing" and len(pairs) < 3)
    if may_be_data and "number" in values and not any(map(headings.names_time, head[at][:3])):
        return False
    # A date, or a number as long as one, in the same column of both rows.
    return not any(
        cell_type(one) == "date"
        if cell_type(two) == "date"
        else len(one) > 8 and (one + two).isdigit()
        for one, two in zip(head[at], head[start], strict=False)
    )


def _is_worded(row: Row) -> bool:
    """sar begins its headings with a time. A row of bad cells has one word in all of them."""
    return len(set(row)) == len(row)


def _usual(types: Sequence[CellType]) -> CellType:
    counts = Counter(kind for kind in types if kind != "missing")
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing")


def _names(rows: Sequence[Row]) -> list[str]:
    """The last row above the data, or the one above a row of units."""
    cleaned = [[re.sub(r"^(#|%\s|\s)+", "", cell).strip() for cell in row] for row in rows[-3:]]
    for at in range(len(cleaned) - 1, 0, -1):
        above, units = cleaned[at - 1], [cell.strip("[]() ") for cell in cleaned[at]]
        is_last = at == len(cleaned) - 1 or not cleaned[-1][0]
        if is_last and len(above) == len(units) and _are_units(above, cleaned[at]):
            return [
                f"{name} ({unit})" if name and unit.strip("-") else name or unit.strip("-")
                for name, unit in zip(above, units, strict=True)
            ]
    return cleaned[-1] if cleaned else []


def _are_units(names: Row, cells: Row) -> bool:
    """Not every cell need be a unit that is known: there may be "UTC", "°C" or "dd.mm.yyyy"."""
    units = [headings.known_unit(cell.strip("[]() ")) for cell in cells]
    if len(names) < 2 or sum(not name for name in names) > 1 or not any(units):
        return False
    if any(cell_type(cell) in _DATA for cell in cells if not headings.known_unit(cell)):
        return False
    # Headings may be units too, as in "time,kW" under a title.
    others = [cell for cell, unit in zip(cells, units, strict=True) if cell and not unit]
    is_heading = any(map(headings.names_time, others)) and not any(map(headings.names_time, names))
    return not is_heading and all(
        name or not unit or unit.base is None for name, unit in zip(names, units, strict=True)
    )
