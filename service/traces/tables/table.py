"""Rows and columns of cells, whether from text, a workbook or a list of records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, Self

from fluidq.schemas.problem import Preview
from fluidq.service.traces.cells.column import Cells, is_missing, shape_of
from fluidq.service.traces.cells.dates import is_date
from fluidq.service.traces.cells.numbers import Notation, is_number
from fluidq.service.traces.reading import Places
from fluidq.service.traces.series import PREVIEW_COLUMNS, PREVIEW_ROWS
from fluidq.solver.arrays import Indices

CellType = Literal["date", "number", "text", "missing"]

HEAD_ROWS = 300
"""The layout is told from this many rows at the top."""


def cell_type(cell: str) -> CellType:
    return shape_type(shape_of(cell))


@lru_cache(maxsize=4096)
def shape_type(shape: str) -> CellType:
    """A spreadsheet's errors and formulas say nothing of their column."""
    if is_missing(shape) or shape.startswith(("=", "#DIV", "#VALUE", "#REF", "#NAME", "#NUM")):
        return "missing"
    return "date" if is_date(shape) else "number" if is_number(shape) else "text"


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is its heading, if it has one. A column of times of day may have its `days` apart."""

    name: str
    type: CellType
    cells: Cells
    days: "Column | None" = None

    @classmethod
    def of(cls, name: str, cells: Cells) -> Self:
        """Its type is that of most cells that are not missing."""
        counts: dict[CellType, int] = {"number": 0, "date": 0, "text": 0}
        for shape in cells.take(slice(None, None, len(cells) // 5000 + 1)).shapes:
            if (kind := shape_type(shape.text)) != "missing":
                counts[kind] += len(shape.rows)
        return cls(
            name, max(counts, key=counts.__getitem__) if any(counts.values()) else "missing", cells
        )

    @cached_property
    def sample(self) -> list[str]:
        """Its first cells that are of its type."""
        return [cell for cell in self.cells.head(30) if cell_type(cell) == self.type]

    @cached_property
    def first(self) -> str:
        return next(
            (
                cell
                for row in range(min(len(self.cells), 30))
                if cell_type(cell := self.cells[row]) == self.type
            ),
            "",
        )

    def take(self, rows: Indices | slice) -> Self:
        return replace(self, cells=self.cells.take(rows), days=self.days and self.days.take(rows))


@dataclass(frozen=True)
class Table:
    format: str
    columns: Sequence[Column]
    places: Places
    notation: Notation

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def names(self) -> list[str]:
        """A column with no heading goes by its number."""
        return [column.name or str(index) for index, column in enumerate(self.columns)]

    def take(self, rows: Indices) -> Self:
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, places=self.places.take(rows))

    def preview(self) -> Preview:
        cells = [column.cells.head(PREVIEW_ROWS) for column in self.columns[:PREVIEW_COLUMNS]]
        rows = [[cell[:80] for cell in row] for row in zip(*cells, strict=True)]
        return Preview(columns=[name[:200] for name in self.names[:PREVIEW_COLUMNS]], rows=rows)
