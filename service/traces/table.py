"""Finds the data among a table's rows: below any titles and headings, above any totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from fluidq.service.traces.cells import is_missing
from fluidq.service.traces.faults import Places, TraceError
from fluidq.service.traces.headings import is_unit
from fluidq.service.traces.numbers import looks_like_number
from fluidq.service.traces.stamps import looks_like_date

CellType = Literal["date", "number", "text", "missing"]
Row = Sequence[str]

HEAD_ROWS = 300
"""The layout is told from this many rows at the top."""

_DATA = ("date", "number")


@dataclass(frozen=True)
class Column:
    """`name` is its heading, if it has one."""

    name: str
    type: CellType
    cells: Sequence[str]


@dataclass(frozen=True)
class Table:
    format: str
    columns: list[Column]
    places: Places
    reading: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """The data begin at row `start`."""

    start: int
    types: list[CellType]
    names: list[str]

    def table(self, format: str, cells: Sequence[Row], lines: Sequence[int]) -> Table:
        """`cells` holds the data, column by column."""
        columns = list(map(Column, self.names, self.types, cells))
        for index, column in enumerate(columns):
            if column.type == "missing":
                late = next((cell for cell in column.cells if cell and not is_missing(cell)), "")
                columns[index] = Column(column.name, cell_type(late), column.cells)
        return Table(format, columns, Places(lines), {"first_line": str(lines[0])})


def cell_type(cell: str) -> CellType:
    if is_missing(cell):
        return "missing"
    return "date" if looks_like_date(cell) else "number" if looks_like_number(cell) else "text"


def find_layout(head: Sequence[Row]) -> Layout:
    rows = [list(map(cell_type, row)) for row in head]
    data = [row for row in rows if any(kind in _DATA for kind in row)]
    if not data:
        raise TraceError(
            "No numbers were found. Give a table with a column of values, one number a line, or "
            "an export of Prometheus, CloudWatch, rrdtool or iperf3."
        )
    data = data[len(data) // 2 :]
    width = Counter(map(len, data)).most_common(1)[0][0]
    types = [_usual([row[at] for row in data if len(row) == width]) for at in range(width)]
    typed = [index for index, kind in enumerate(types) if kind in _DATA] or [0]

    def matches(row: Sequence[CellType]) -> int:
        return sum(row[index] == types[index] for index in typed if index < len(row))

    most = max(map(matches, rows))
    start = above = next(index for index, row in enumerate(rows) if matches(row) == most)
    # Rows with a bad or missing value are data too, and must not pass for a title.
    while above and (
        matches(rows[above - 1][: typed[0] + 1])
        or {*rows[above - 1]} <= {"missing"}
        or _share_a_stamp(head[above - 1], head[start])
    ):
        above -= 1
        start = above if matches(rows[above]) else start
    names = _names(head[:above])
    types += ["missing" for _ in names[width:]]
    return Layout(start, types, names + [""] * (width - len(names)))


def _share_a_stamp(row: Row, other: Row) -> bool:
    """Whether one column has a date, or a number as long as one, in both rows."""
    return any(
        looks_like_date(one) if looks_like_date(two) else len(one) > 8 and (one + two).isdigit()
        for one, two in zip(row, other, strict=False)
    )


def _usual(types: Sequence[CellType]) -> CellType:
    counts = Counter(kind for kind in types if kind != "missing")
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing")


def _names(rows: Sequence[Row]) -> list[str]:
    """The last row above the data, or the last two if that one holds only units."""
    cleaned = [[re.sub(r"^[#%\s]+", "", cell).strip() for cell in row] for row in rows[-2:]]
    if len(cleaned) < 2:
        return cleaned[0] if cleaned else []
    above, last = cleaned
    units = [cell.strip("[]()") for cell in last]
    if len(above) == len(last) > 1 and all(above) and all(is_unit(u) for u in units if u):
        return [
            f"{name} ({unit})" if unit else name for name, unit in zip(above, units, strict=True)
        ]
    return last
