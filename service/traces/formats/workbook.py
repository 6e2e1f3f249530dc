"""A sheet of an .xlsx workbook as a table."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any

from fluidq.schemas.problem import ProblemError
from fluidq.service.traces.cells.column import Cells
from fluidq.service.traces.cells.numbers import Notation
from fluidq.service.traces.choosing import choose
from fluidq.service.traces.reading import Places, Reading, TraceError
from fluidq.service.traces.series import Name
from fluidq.service.traces.tables.layout import find_layout
from fluidq.service.traces.tables.table import HEAD_ROWS, Table

# A result that is empty text is marked as text.
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'(?<!t="str")><f[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(content: bytes, reading: Reading) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = _cells(content, reading)
    except (TraceError, ProblemError, MemoryError):
        raise
    except Exception:  # openpyxl lets out whatever its zip and XML readers raise.
        raise TraceError("This workbook cannot be read. Save it again, or as CSV.") from None
    width = max(map(len, rows), default=0)
    layout = find_layout([row + [""] * (width - len(row)) for row in rows[:HEAD_ROWS]])
    columns = [Cells.of(cells[1:]) for cells in zip_longest([""] * width, *rows[layout.start :])]
    reading.notes["first_line"] = str(first := layout.start + 1)
    notation = Notation(reading.trace.decimal_mark)
    return Table("xlsx", layout.columns(columns), Places(lambda row: row + first), notation)


def _cells(content: bytes, reading: Reading) -> list[list[str]]:
    sheets, given = _sheets(content, as_results=True), reading.trace.sheet
    offered = [given is not None or _has_numbers(sheet) for sheet in sheets]
    offered[0] |= not any(offered)
    names = [Name(sheet.title, (), each) for sheet, each in zip(sheets, offered, strict=True)]
    index = choose(names, given, "sheet", "sheets with numbers")
    reading.notes["sheet"] = names[index].text
    rows, width = [], 0
    for row in _rows(sheets[index]):
        rows.append(list(map(_text, row)))
        width = max(width, len(row))
        reading.check_rows(len(rows) - HEAD_ROWS, "or more rows")
        reading.limits.check("max_values", width * len(rows), "or more cells", "Send fewer", None)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        lacks_results = any(_FORMULA_WITHOUT_RESULT.search(archive.read(name)) for name in parts)
    # A program that writes formulas leaves their results to the spreadsheet that opens them.
    formulas = _rows(_sheets(content, as_results=False)[index]) if lacks_results else ()
    for cells, written in zip(rows, formulas, strict=False):
        cells[:] = [cell or _text(own) for cell, own in zip(cells, written, strict=True)]
    return rows


def _sheets(content: bytes, *, as_results: bool) -> list[Any]:
    from openpyxl import load_workbook  # It takes as long to load as a hundred solves.

    return list(load_workbook(io.BytesIO(content), read_only=True, data_only=as_results).worksheets)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    # Some writers state a size that is too small, and the rest would be lost.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _has_numbers(sheet: Any) -> bool:
    rows = islice(_rows(sheet), HEAD_ROWS)
    return sum(any(_text(cell)[:1].isdigit() for cell in row) for row in rows) > 1


def _text(cell: object) -> str:
    """A time of day that has run past midnight is stored as a date in January 1900."""
    if isinstance(cell, datetime.datetime) and cell < datetime.datetime(1900, 3, 1):
        cell -= datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
