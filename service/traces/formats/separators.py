"""Tells from a text's first lines what parts its columns."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from fluidq.schemas.traces import SEPARATORS, Trace
from fluidq.service.traces.reading import TraceError, question
from fluidq.service.traces.tables.table import cell_type

SPACES, NONE = SEPARATORS["spaces"], SEPARATORS["none"]
_WORD = re.compile(r'(?:"[^"]*"|[^ \t])+')


def split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == NONE:
        return [[line.strip().strip('"')] for line in lines]
    if separator == SPACES:
        return [[cell.strip('"') for cell in _WORD.findall(line)] for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"))
        if len(rows) == len(lines):
            return rows
        # A quote is left open, or a cell has several lines: rows must keep their line numbers.
        return [next(csv.reader([line], delimiter=separator), []) for line in lines]
    except (csv.Error, ValueError):
        raise TraceError("A cell is too long, or this is no table. Send a CSV file.") from None


def find_separator(head: Sequence[str], trace: Trace) -> str:
    """The one that leaves the fewest letters in cells that are neither dates nor numbers."""
    sample = [line for line in head if any(map(str.isdigit, line)) and not line.startswith("#")]
    sample = sample[len(sample) // 2 :][-30:]
    sample = sample[-max(3, 20_000 // max(map(len, sample), default=1)) :]

    def unread(separator: str) -> float:
        if separator and 2 * sum(separator in line.strip(" ") for line in sample) <= len(sample):
            return 2 * sum(map(len, sample)) + 1
        cells = (cell for row in split_lines(sample, separator) for cell in row)
        letters = sum(len(cell.replace(" ", "")) for cell in cells if cell_type(cell) == "text")
        # Spaces also part the words of a cell, so they count only where nothing else will do.
        has_other = any(sample[-1].count(other) for other in "\t;|") if sample else False
        return letters + (sum(map(len, sample)) if separator == SPACES and has_other else 0)

    scores = {separator: unread(separator) for separator in SEPARATORS.values()}
    best = min(scores, key=scores.__getitem__)
    if best == "," and scores[NONE] == 0 and all(cell_type(line) == "number" for line in sample):
        return _comma_or_none(head, sample, trace)
    if best == "," and scores[SPACES] < scores[","] + 1 and _commas_are_decimal(sample):
        return SPACES
    if best == NONE and scores[SPACES] == 0 and len({len(line.split()) for line in sample}) == 1:
        return SPACES if all(cell_type(line) == "number" for line in sample) else best
    return best


def _commas_are_decimal(sample: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\s*\d+(,\d+)?(\s+\d+(,\d+)?)+\s*", line) for line in sample)


def _comma_or_none(head: Sequence[str], sample: Sequence[str], trace: Trace) -> str:
    """A line such as 25,6 is one number or two."""
    headings = [line for line in head[: head.index(sample[0])] if cell_type(line) == "text"]
    rows = split_lines([line for line in head if cell_type(line) == "number"], ",")
    if headings:
        return "," if len(split_lines(headings[-1:], ",")[0]) > 1 else NONE
    if trace.decimal_mark == "," or len(set(map(len, rows))) > 1 or len(rows[0]) == 1:
        return NONE
    if trace.decimal_mark or trace.column or trace.time_column or "." in "".join(sample):
        return ","
    firsts = [(len(row[0]), row[0]) for row in rows]
    if len(rows[0]) > 2 or (len(rows) > 2 and all(a < b for a, b in pairwise(firsts))):
        return ","
    why = f"A line such as {sample[0].strip()} is two columns, or one number with a decimal comma."
    raise question("decimal_mark", why, ".,")
