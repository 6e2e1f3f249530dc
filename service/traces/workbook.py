"""A sheet of an .xlsx workbook as a table."""

import datetime
import io
import warnings
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.traces import Trace
from fluidq.service.traces.faults import TraceError
from fluidq.service.traces.series import choose
from fluidq.service.traces.table import HEAD_ROWS, Row, Table, find_layout


def read_workbook(content: bytes, trace: Trace, limits: Limits) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            name, rows = _sheet(content, trace, limits)
    except (TraceError, ProblemError, MemoryError):
        raise
    except Exception:  # openpyxl lets out whatever its zip and XML readers raise.
        raise TraceError("This workbook cannot be read. Save it again, or as CSV.") from None
    layout = find_layout(rows[:HEAD_ROWS])
    cells: list[Row] = list(zip_longest(*rows[layout.start :], fillvalue=""))
    table = layout.table("xlsx", cells, range(layout.start + 1, len(rows) + 1))
    table.reading["sheet"] = name
    return table


def _sheet(content: bytes, trace: Trace, limits: Limits) -> tuple[str, list[Row]]:
    from openpyxl import load_workbook  # It takes as long to load as a hundred solves.

    sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    if trace.sheet is None:
        sheets = [sheet for sheet in sheets if _has_numbers(sheet)] or sheets[:1]
    names = [sheet.title for sheet in sheets]
    index = choose(names, trace.sheet, "sheet", "sheets with numbers")
    rows: list[Row] = []
    width = 0
    for row in _rows(sheets[index]):
        rows.append(list(map(_text, row)))
        width = max(width, len(row))
        limits.check("max_trace_rows", len(rows) - HEAD_ROWS, "or more rows", "Send fewer", None)
        limits.check("max_values", width * len(rows), "or more cells", "Send fewer columns", None)
    return names[index], rows


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    # Some writers state a size that is too small, and the rest would be lost.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _has_numbers(sheet: Any) -> bool:
    rows = zip(range(HEAD_ROWS), _rows(sheet), strict=False)
    return sum(any(_text(cell)[:1].isdigit() for cell in row) for _, row in rows) > 1


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        is_day = cell.time() == datetime.time()
        return cell.date().isoformat() if is_day else cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()} s"
    return "" if cell is None else str(cell)
