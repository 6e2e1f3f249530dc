"""A column of numbers, with either decimal mark, marks between thousands, and units."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.units import Unit, UnitError, read_unit
from fluidq.service.traces.cells import by_shape, is_missing, shape_of
from fluidq.service.traces.faults import Places, ask_for
from fluidq.solver.arrays import Floats

_SPACES = " '’\u00a0\u202f\u2009"
_CELL = re.compile(
    rf"\s*(?P<number>[-+−]?(?P<digits>[.,]?0(?:[0.,]|[{_SPACES}](?=000))*+)(?:[eE][-+−]?0+)?)"
    r"\s*(?P<unit>(?<!,)/?[^\W\d_][^\s,;:]{0,20}(?: per \w+)?)?\s*"
)
_WITH_MARK = {
    mark: re.compile(rf"(?:0*|0{{1,3}}(?:[{other}{_SPACES}]000)+)(?:[{mark}]0*)?")
    for mark, other in (".,", ",.")
}
_NO_THOUSANDS = re.compile(r"(?<![\d.,])0([.,])")


@dataclass(frozen=True)
class Notation:
    """`mark` is the decimal mark, if given. With `doubts_point`, 1.234 may be a whole number."""

    mark: str | None = None
    doubts_point: bool = False


@dataclass(frozen=True)
class Numbers:
    """NaN marks a missing value. `unit` is that of all of them, if the cells had units."""

    values: Floats
    mark: str = "."
    unit: Unit | None = None


def looks_like_number(cell: str) -> bool:
    found = _CELL.fullmatch(shape_of(cell[:100]))
    return bool(found and any(each.fullmatch(found["digits"]) for each in _WITH_MARK.values()))


def read_numbers(
    cells: Sequence[str], places: Places, notation: Notation, unit: Unit | None = None
) -> Numbers:
    """`unit` is that of the cells which have none among cells which have one."""
    text = "\n".join(cells)
    is_plain = notation.mark == "." or not (notation.mark or notation.doubts_point)
    if (is_plain or "." not in text) and "_" not in text:
        with suppress(ValueError):
            return Numbers(_finite(np.array(cells, float), cells, places))
    groups = []
    for shape, rows, members in by_shape(cells):
        if found := _CELL.fullmatch(shape):
            groups.append((found, rows, members))
        elif not is_missing(shape):
            detail = f"{quoted(members[0])} is not a number. Correct it, or leave the cell empty."
            raise places.fault(rows[0], detail)
    mark = notation.mark or _decimal_mark({found["digits"] for found, *_ in groups}, text, notation)
    plain = {ord(sign): "" for sign in f"{_SPACES}.,"} | {ord(mark): ".", ord("−"): "-"}
    values, units = np.full(len(cells), np.nan), []
    for found, rows, members in groups:
        if not _WITH_MARK[mark].fullmatch(found["digits"]):
            detail = f'{quoted(members[0])} does not fit the decimal mark "{mark}". Correct it.'
            raise places.fault(rows[0], detail)
        end = found.end("number")
        numbers = "\n".join([cell[:end] for cell in members] if found["unit"] else members)
        values[rows] = numbers.translate(plain).split()
        units.append(_cell_unit(members[0][end:], rows[0], places) if found["unit"] else None)
    if not (first := next(filter(None, units), None)):
        return Numbers(_finite(values, cells, places), mark)
    for (_, rows, _), own in zip(groups, units, strict=True):
        if (each := own or unit) and (each.dimension, each.base) == (first.dimension, first.base):
            values[rows] *= float(each.size)
        elif values[rows].any():
            row = rows[(values[rows] != 0).argmax()]
            detail = (
                f"{quoted(cells[row])} lacks a unit like those of the other cells. Give it one."
            )
            raise places.fault(row, detail)
    return Numbers(
        _finite(values, cells, places), mark, Unit(first.dimension, Fraction(1), first.base)
    )


def _decimal_mark(shapes: set[str], text: str, notation: Notation) -> str:
    """The mark that more shapes fit; a cell that does not is then reported by its line."""
    point, comma = (sum(bool(_WITH_MARK[mark].fullmatch(s)) for s in shapes) for mark in ".,")
    if point != comma or point < len(shapes):
        return "." if point >= comma else ","
    if fraction := _NO_THOUSANDS.search(text):
        return fraction[1]
    if "," not in text and not (notation.doubts_point and "." in text):
        return "."
    example = re.search(r"\d+[.,]\d+", text)
    why = f"{example[0] if example else 'A number'} may be a fraction or a whole number."
    raise ask_for("decimal_mark", why, ".,")


def _cell_unit(text: str, row: int, places: Places) -> Unit:
    try:
        return read_unit(text, things="/" in text)
    except UnitError as error:
        raise places.fault(row, str(error)) from None


def _finite(values: Floats, cells: Sequence[str], places: Places) -> Floats:
    if (infinite := np.isinf(values)).any():
        row = int(infinite.argmax())
        raise places.fault(
            row, f"{quoted(cells[row])} is not finite. Correct it, or leave it empty."
        )
    return values
