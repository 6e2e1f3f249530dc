"""A column of numbers, with either decimal mark, marks between thousands, and units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from fluidq.schemas.problem import quoted
from fluidq.schemas.units import PLAIN, Unit, UnitError, read_unit
from fluidq.service.traces.cells.column import OFFLINE, Cells, Shape, is_missing
from fluidq.service.traces.reading import Places, Reading, question
from fluidq.solver.arrays import Floats, Indices

_SPACES = " '’\u00a0\u202f\u2009"
_CELL = re.compile(
    rf"\s*(?P<sign>[-+−]?)(?P<digits>[.,]?0(?:[0.,]|[{_SPACES}](?=000))*+)"
    r"(?P<exponent>[eE][-+]?0+)?\s*"
    r"(?P<unit>%|(?<!,)(?:(?:[KkMGT]|Mil|Bil|Tri) +)?/?[^\W\d_](?:[^\s,;:0]|(?<=[mt])0){0,20}"
    r"(?: per \w+)?)?\s*"
)
_WITH_MARK = {
    mark: re.compile(rf"(?:0*|0{{1,3}}(?:[{other}{_SPACES}]000)+)(?:[{mark}]0*)?")
    for mark, other in (".,", ",.")
}
# Grafana writes "1.20K req/s" and "3 Mil".
_FACTORS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}
_FACTORS |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
PERCENT = Unit(PLAIN, Fraction(1))


@dataclass(frozen=True)
class Notation:
    """What a file says of its decimal mark, where the cells of one column leave it open.

    `asks` says when to ask if a point parts thousands. `others` are cells of other columns.
    """

    mark: str | None = None
    asks: Literal["never", "among whole numbers", "always"] = "never"
    others: Sequence[Cells] = ()


POINT = Notation(".")


@dataclass(frozen=True)
class Numbers:
    """NaN marks a missing value. `unit` is that of all of them, if the cells had units.

    In the rows `unknown` a cell is bad, or says that nothing was measured.
    """

    values: Floats
    unknown: Indices
    mark: str = "."
    unit: Unit | None = None


def is_number(shape: str) -> bool:
    found = _CELL.fullmatch(shape)
    return bool(found and any(each.fullmatch(found["digits"]) for each in _WITH_MARK.values()))


def read_numbers(
    cells: Cells,
    places: Places | None,
    reading: Reading,
    notation: Notation = POINT,
    unit: Unit | None = None,
) -> Numbers:
    """`unit` is that of the cells which have none among cells which have one.

    Bad cells are reported, unless there are no `places`.
    """
    mark = notation.mark or _decimal_mark(cells, notation, reading)
    values, faults = np.full(len(cells), np.nan), dict[str, list[Indices]]()
    units: list[tuple[Indices, Unit | None]] = []
    for shape in cells.shapes:
        if is_missing(shape.text):
            continue
        try:
            found = _matched(shape, mark)
            factor, own = _cell_unit(found["unit"] or "", cells)
        except ValueError as error:
            faults.setdefault(str(error), []).append(shape.rows)
            continue
        values[shape.rows] = _values(shape, found, mark) * factor
        units.append((shape.rows, own))
    common = next((own for _, own in sorted(units, key=lambda u: -len(u[0])) if own), None)
    for rows, own in units if common else ():
        each = own or (common if common == PERCENT else unit)
        if each and common and (each.dimension, each.base) == (common.dimension, common.base):
            values[rows] *= float(each.size)
        else:
            why = "{} lacks a unit like those of the other cells. Give it one."
            faults.setdefault(why, []).append(rows[values[rows] != 0])
    faults["{} is not finite. Correct it, or leave it empty."] = [np.flatnonzero(np.isinf(values))]
    bad = _rejected(faults, cells, places, reading)
    values[bad] = np.nan
    offline = [shape.rows for shape in cells.shapes if shape.text.strip().lower() in OFFLINE]
    unit = common and Unit(common.dimension, Fraction(1), common.base)
    return Numbers(values, np.concatenate([bad, *offline]), mark, unit)


def plain_numbers(cells: Cells) -> Floats:
    """A quick look at a column, with NaN for any cell that is more or less than a number."""
    values, mark = np.full(len(cells), np.nan), _evident_mark([cells]) or "."
    for shape in cells.shapes:
        found = _CELL.fullmatch(shape.text)
        if found and not found["unit"] and _WITH_MARK[mark].fullmatch(found["digits"]):
            values[shape.rows] = _values(shape, found, mark)
    return values


def _rejected(
    faults: dict[str, list[Indices]], cells: Cells, places: Places | None, reading: Reading
) -> Indices:
    """Each of `faults` is a message with {} for the cell, and the rows that it is about."""
    rows = {why: np.concatenate(parts) for why, parts in faults.items()}

    def explain(row: int) -> str:
        return next(why for why in rows if row in rows[why]).replace("{}", quoted(cells[row]))

    bad = np.sort(np.concatenate(list(rows.values())))
    if places:
        reading.reject(bad, places, explain)
    return bad


def _matched(shape: Shape, mark: str) -> re.Match[str]:
    if shape.text.startswith("="):
        raise ValueError("The formula {} has no stored result. Open the workbook and save it.")
    if not (found := _CELL.fullmatch(shape.text)):
        raise ValueError("{} is not a number. Correct it, or leave the cell empty.")
    if not _WITH_MARK[mark].fullmatch(found["digits"]):
        raise ValueError(f'{{}} does not fit the decimal mark "{mark}". Correct it.')
    return found


def _values(shape: Shape, found: re.Match[str], mark: str) -> Floats:
    whole, _, fraction = found["digits"].partition(mark)
    count, sign = found["digits"].count("0"), -1.0 if found["sign"] in ("-", "−") else 1.0
    if not found["exponent"] and count <= (15 if fraction else 18):
        # Both operands are exact, so the quotient is rounded as the text would be.
        return np.asarray(shape.number(found.span("digits")) / (sign * 10.0 ** len(fraction)))
    places = shape.places(found.span("digits"), "0" + mark)
    letters = shape.letters.take(places + shape.places(found.span("exponent"), "eE+-0"), axis=1)
    if mark in found["digits"]:
        letters[:, whole.count("0")] = ord(".")
    return np.asarray(sign * letters.view(f"S{letters.shape[1]}")[:, 0].astype(float))


def _cell_unit(text: str, cells: Cells) -> tuple[float, Unit | None]:
    """The factor and the unit in what follows a number."""
    first, _, rest = text.partition(" ")
    factor, text = (_FACTORS[first], rest.strip()) if first in _FACTORS else (1.0, text)
    if text in ("", "%"):
        return factor, PERCENT if text else None
    text = re.sub(r"(?<=[a-z]{2})/m$", "/min", text.replace("0", "3"))
    # Grafana writes a trickle as "530 mb/s", among cells in "b/s" and "kb/s".
    if re.fullmatch("m[bBp]/s", text) and any(f" {text[1:]}" in s.text for s in cells.shapes):
        factor, text = 1e-3, text[1:]
    try:
        return factor, read_unit(text, things="/" in text)
    except UnitError as error:
        raise ValueError(f"In {{}}: {error}") from None


def _decimal_mark(cells: Cells, notation: Notation, reading: Reading) -> str:
    if mark := _evident_mark([cells]):
        return mark
    numbers = [shape for shape in cells.shapes if _CELL.fullmatch(shape.text)]
    marked = [shape for shape in numbers if re.search("[.,]", shape.text)]
    has_whole = len(marked) < len(numbers)
    asks = {"never": False, "among whole numbers": has_whole, "always": True}[notation.asks]
    if not marked or not (asks or any("," in shape.text for shape in marked)):
        return "."
    if mark := _evident_mark(notation.others):
        return mark
    why = f"{quoted(cells[marked[0].rows[0]])} may be a fraction or a whole number."
    reading.ask(question("decimal_mark", why, ".,"))
    return "."


def _evident_mark(columns: Sequence[Cells]) -> str | None:
    """The mark that more cells need; a cell that needs the other is then reported by its line."""
    votes = dict.fromkeys(".,", 0)
    for shape in (shape for cells in columns for shape in cells.shapes):
        if not (found := _CELL.fullmatch(shape.text)):
            continue
        fitting = [mark for mark in ".," if _WITH_MARK[mark].fullmatch(found["digits"])]
        if len(fitting) == 1:
            votes[fitting[0]] += len(shape.rows)
        elif fitting and (sign := re.search("[.,]", found["digits"])):
            # No number with thousands begins with 0, or has an exponent.
            is_small = shape.letters[:, shape.places(found.span("digits"))[0]] == ord("0")
            votes[sign[0]] += len(shape.rows) if found["exponent"] else int(is_small.sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
