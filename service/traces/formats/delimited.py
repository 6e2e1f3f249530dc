"""Text as a table: CSV with any separator, columns set apart by spaces, or one number a line."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fluidq.schemas.traces import SEPARATORS
from fluidq.service.traces.cells.column import PADDING, Cells
from fluidq.service.traces.cells.numbers import Notation
from fluidq.service.traces.formats.separators import NONE, SPACES, find_separator, split_lines
from fluidq.service.traces.reading import Places, Reading
from fluidq.service.traces.tables.layout import ANOTHER_TABLE, Layout, find_layout
from fluidq.service.traces.tables.table import HEAD_ROWS, Table
from fluidq.solver.arrays import Indices

_HEAD_BYTES, _PART_BYTES = 2**20, 2**18
_FORMATS = {"\t": "tsv", NONE: "lines", SPACES: "columns"}
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(rb"\n#(?!N/A|NV\b|[A-Z/0]+[!?])[^\n]*")
_LINES_IN_CELL = re.compile(rb'(?<![^\n,;\t|])"(?:[^"]|""){0,500}"(?![^\n,;\t|])')
_NEWLINE, _QUOTE = b'\n"'


def read_delimited(content: bytes, reading: Reading) -> Table:
    content = _with_cells_on_one_line(content)
    head = content[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)
    head = head[:-1] if len(head) > HEAD_ROWS or (head[1:] and len(content) > _HEAD_BYTES) else head
    lines = [line.decode(errors="replace").replace("\v", " ") for line in head]
    if declared := re.fullmatch(r'"?sep=([\t -~])"?\1*', lines[0], re.IGNORECASE):
        lines[0] = ""
    if (separator := reading.trace.separator) is None:
        separator = declared[1] if declared else find_separator(lines, reading.trace)
    layout = find_layout(split_lines(lines, separator))
    if separator == SPACES:
        layout = _aligned(layout, lines)
    if any("PartialData" in line for line in lines[: layout.start]):
        reading.warn("partial_data", "The export says that its data are partial. Export it again.")
    above = content[: sum(len(line) + 1 for line in head[: layout.start])]
    first_line = 1 + above.count(b"\n") + above.count(b"\v")
    cells, places = _columns(content, len(above), separator, len(layout.types), reading)
    reading.notes["first_line"] = str(first_line)
    names = {sign: name for name, sign in SEPARATORS.items()}
    reading.notes["separator"] = names.get(separator, separator)
    notation = Notation(
        reading.trace.decimal_mark, "always" if separator == ";" else "among whole numbers"
    )
    return Table(_FORMATS.get(separator, "csv"), layout.columns(cells), places, notation)


def _with_cells_on_one_line(content: bytes) -> bytes:
    """A line break within quotes becomes a vertical tab, which still counts as a line."""
    if b'"' not in content:
        return content
    marks = content.translate(None, bytes(set(range(256)) - {_NEWLINE, _QUOTE}))
    if b'"' not in marks.replace(b'""', b""):
        return content
    return _LINES_IN_CELL.sub(lambda cell: cell[0].replace(b"\n", b"\v"), content)


def _aligned(layout: Layout, head: Sequence[str]) -> Layout:
    """Headings may have spaces of their own, and a time stamp may have two cells or no heading."""
    width = len(split_lines(head[layout.start : layout.start + 1], SPACES)[0])
    names = [name for name in layout.names if name and name != "Fields:"]
    if len(names) != width:
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    if len(names) > width:
        names = []
    spare = [""] * (width - len(names))
    is_split = layout.types[:2] == ["date"] * 2 and len(names) > 1
    names = [*names[:1], *spare, *names[1:]] if is_split else spare + names
    return replace(layout, names=names, types=(layout.types + ["missing"] * width)[:width])


def _columns(
    content: bytes, start: int, separator: str, width: int, reading: Reading
) -> tuple[list[Cells], Places]:
    """The cells from the byte `start` on."""
    end = max(len(content) - 4096, 0) + len(content[-4096:].rstrip(b" \n"))
    content = b"".join([memoryview(content)[:end], b"\n", PADDING])
    ends = _cell_ends(content, start, separator, reading)
    starts = np.empty_like(ends)
    starts[0] = start
    np.add(ends[:-1], 1, out=starts[1:])
    letters = np.frombuffer(content, np.uint8)
    is_last = letters[ends] == _NEWLINE
    lasts = np.flatnonzero(is_last)
    firsts = np.append(0, lasts[:-1] + 1)
    line_starts = starts[firsts]

    def line(row: int) -> int:
        return 1 + sum(content.count(sign, 0, line_starts[row]) for sign in b"\n\v")

    places, counts = Places(line), lasts - firsts + 1
    is_data = np.ones(len(firsts), bool)
    if content.find(b"#", start) >= 0:
        is_data = ~np.isin(line_starts, _comments(content, start))
    if (counts == width).all() and is_data.all():
        return [Cells(content, starts[i::width], ends[i::width]) for i in range(width)], places
    _check_cells(width * len(firsts), reading)
    is_blank = (letters[ends - 1] == ord(" ")) | (
        (ends - starts == 2) & (letters[starts] == _QUOTE)
    )
    filled = np.append(0, ((ends > starts) & ~is_blank).cumsum())
    is_long = is_data & (filled[lasts + 1] > filled[np.minimum(firsts + width, lasts + 1)])
    why = f"This row has more cells than the {width} of the others. Correct it."
    reading.reject(np.flatnonzero(is_long), places, lambda _: why)
    rows = np.flatnonzero(is_data & ~is_long)
    columns = []
    for index in range(width):
        at = np.minimum(firsts[rows] + index, lasts[rows])
        columns.append(
            Cells(content, np.where(counts[rows] > index, starts[at], ends[at]), ends[at])
        )
    return columns, places.take(rows)


def _cell_ends(content: bytes, start: int, separator: str, reading: Reading) -> Indices:
    """Where a separator or a line's end stands, outside quotes. Short parts stay in the cache."""
    parts, count = [], 0
    while start < len(content) - len(PADDING):
        end = content.find(b"\n", min(start + _PART_BYTES, len(content) - len(PADDING) - 1)) + 1
        parts.append(start + _ends_in(content[start:end], separator))
        _check_cells(count := count + len(parts[-1]), reading)
        start = end
    return np.concatenate(parts)


def _ends_in(lines: bytes, separator: str) -> Indices:
    letters = np.frombuffer(lines, np.uint8)
    is_end = letters == _NEWLINE
    for sign in b" \t" if separator == SPACES else separator.encode():
        is_end |= letters == sign
    if separator == SPACES:
        # Of several spaces the first ends a cell, and the rest go before the next.
        is_end[1:] &= ~is_end[:-1] | (letters[1:] == _NEWLINE)
        is_end[0] = letters[0] == _NEWLINE
    if not (separator and b'"' in lines):
        return np.flatnonzero(is_end)
    marks = np.flatnonzero(is_end | (letters == _QUOTE))
    is_quote, is_newline = letters[marks] == _QUOTE, letters[marks] == _NEWLINE
    inside = np.logical_xor.accumulate(is_quote)
    if inside[is_newline].any():
        # A line with a quote too few has no quoted cell.
        is_odd = np.diff(inside[is_newline], prepend=False)
        inside = np.logical_xor.accumulate(
            is_quote & ~is_odd[np.append(0, is_newline[:-1].cumsum())]
        )
    return np.asarray(marks[~inside & ~is_quote])


def _comments(content: bytes, start: int) -> list[int]:
    """Where each begins. sadf heads each of its tables with one."""
    comments = list(_COMMENT.finditer(content, start))
    for comment in comments:
        if comment[0].startswith(b"\n# hostname;") and comment[0][1:] not in content[:start]:
            line = content.count(b"\n", 0, comment.end()) + 1
            raise Places(lambda row: row).fault(line, ANOTHER_TABLE)
    return [comment.start() + 1 for comment in comments]


def _check_cells(count: int, reading: Reading) -> None:
    reading.limits.check("max_cells", count, "cells", "Send fewer rows or columns", reading.at)
