"""Text as a table: CSV with any separator, columns set apart by spaces, or one number a line."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from operator import methodcaller

from fluidq.schemas.traces import Trace
from fluidq.service.traces.faults import Places, TraceError, ask_for
from fluidq.service.traces.table import HEAD_ROWS, Layout, Row, Table, cell_type, find_layout

_SPACE, _NONE = " ", ""
_SEPARATORS = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    _NONE: "none",
    _SPACE: "spaces",
}
_RRD_ROW = re.compile(r"^ *(\d{9,10}): +(?=\S)", re.MULTILINE)
_LONGEST_LINE = 100_000


def read_delimited(text: str, trace: Trace) -> Table:
    if is_rrd := bool(_RRD_ROW.search(text, 0, 2000)):
        text = _RRD_ROW.sub(r"\1 ", text)
    lines = text.rstrip().split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\1*', lines[0], re.IGNORECASE)
    numbers: Sequence[int] = range(1 + bool(declared), len(lines) + 1)
    lines = lines[bool(declared) :]
    head = [line[:_LONGEST_LINE] for line in lines[:HEAD_ROWS]]
    separator = declared[1] if declared else _separator(head, trace)
    layout = find_layout(_split(head, separator))
    if separator == _SPACE:
        layout = _aligned(layout, head)
    lines, numbers = lines[layout.start :], numbers[layout.start :]
    if "\n#" in text:
        kept = [row for row, line in enumerate(lines) if not re.match("#(?!N|[A-Z/0]+[!?])", line)]
        lines, numbers = [lines[row] for row in kept], [numbers[row] for row in kept]
    cells = _columns(lines, separator, len(layout.types), Places(numbers))
    format = (
        "rrdtool" if is_rrd else {"\t": "tsv", _NONE: "lines", _SPACE: "columns"}.get(separator)
    )
    table = layout.table(format or "csv", cells, numbers)
    table.reading["separator"] = _SEPARATORS.get(separator, separator)
    return table


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == _NONE:
        return [[line.strip().strip('"')] for line in lines]
    if separator == _SPACE:
        return [line.split() for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"))
        if len(rows) == len(lines):
            return rows
        # A quote is left open, or a cell has several lines: rows must keep their line numbers.
        return [next(csv.reader([line], delimiter=separator), []) for line in lines]
    except (csv.Error, ValueError):
        raise TraceError("A cell is too long, or this is no table. Send a CSV file.") from None


def _separator(head: Sequence[str], trace: Trace) -> str:
    """The one that leaves the fewest letters in cells that are neither dates nor numbers."""
    sample = [line for line in head if any(map(str.isdigit, line)) and not line.startswith("#")]
    sample = sample[len(sample) // 2 :][-30:]

    def unread(separator: str) -> float:
        if separator and 2 * sum(separator in line.strip(" ") for line in sample) <= len(sample):
            return 2 * sum(map(len, sample)) + 1
        cells = (cell for row in _split(sample, separator) for cell in row)
        letters = sum(len(cell.replace(" ", "")) for cell in cells if cell_type(cell) == "text")
        # Spaces also part the words of a cell, so they count only where nothing else will do.
        has_other = any(sample[-1].count(other) for other in "\t;|") if sample else False
        return letters + (sum(map(len, sample)) if separator == _SPACE and has_other else 0)

    scores = {separator: unread(separator) for separator in _SEPARATORS}
    best = min(scores, key=scores.__getitem__)
    if best == "," and scores[_NONE] == 0 and all(cell_type(line) == "number" for line in sample):
        return _comma_or_none(head, sample, trace)
    if best == "," and scores[_SPACE] < scores[","] + 1 and _commas_are_decimal(sample):
        return _SPACE
    if best == _NONE and scores[_SPACE] == 0 and len({len(line.split()) for line in sample}) == 1:
        return _SPACE if all(cell_type(line) == "number" for line in sample) else best
    return best


def _commas_are_decimal(sample: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\s*\d+(,\d+)?(\s+\d+(,\d+)?)+\s*", line) for line in sample)


def _comma_or_none(head: Sequence[str], sample: Sequence[str], trace: Trace) -> str:
    """A line such as 25,6 is one number or two."""
    headings = [line for line in head[: head.index(sample[0])] if cell_type(line) == "text"]
    rows = _split([line for line in head if cell_type(line) == "number"], ",")
    if headings:
        return "," if len(_split(headings[-1:], ",")[0]) > 1 else _NONE
    if trace.decimal_mark == "," or len(set(map(len, rows))) > 1 or len(rows[0]) == 1:
        return _NONE
    if trace.decimal_mark or trace.column or trace.time_column or "." in "".join(sample):
        return ","
    firsts = [(len(row[0]), row[0]) for row in rows]
    if len(rows[0]) > 2 or (len(rows) > 2 and all(a < b for a, b in pairwise(firsts))):
        return ","
    why = f"A line such as {sample[0].strip()} is two columns, or one number with a decimal comma."
    raise ask_for("decimal_mark", why, ".,")


def _aligned(layout: Layout, head: Sequence[str]) -> Layout:
    """Headings may have spaces of their own, and a time stamp may have two cells or no heading."""
    width = len(head[layout.start].split())
    names = [name for name in layout.names if name]
    names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(names))
    if len(names) > width:
        names = []
    spare = [""] * (width - len(names))
    names = (
        [*names[:1], *spare, *names[1:]]
        if layout.types[:2] == ["date"] * 2 and len(names) > 1
        else spare + names
    )
    return replace(layout, names=names, types=layout.types[:width])


def _columns(lines: list[str], separator: str, width: int, places: Places) -> list[Row]:
    text = (separator or "\n").join(lines)
    if '"' not in text and separator != _SPACE:
        if separator == _NONE:
            return [lines]
        if set(map(methodcaller("count", separator), lines)) == {width - 1}:
            cells = text.split(separator)
            return [cells[index::width] for index in range(width)]
    rows = _split(lines, separator)
    for index, row in enumerate(rows if max(map(len, rows)) > width else ()):
        if any(cell.strip() for cell in row[width:]):
            detail = f"This row has {len(row)} cells where the others have {width}. Correct it."
            raise places.fault(index, detail)
        del row[width:]
    if width * len(rows) > 4 * len(text) + 1000:
        raise TraceError("Most rows have far fewer cells than the first. Send a regular table.")
    columns: list[Row] = list(zip_longest(*rows, fillvalue=""))
    return columns + [[""] * len(rows)] * (width - len(columns))
