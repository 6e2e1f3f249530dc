"""What the cells of a column have in common. Cells of one shape are read in one step."""

from collections.abc import Iterator, Sequence

import numpy as np

from fluidq.solver.arrays import Indices

_MISSING = {"", "nan", "-nan", "_nan_", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "nat"}
_MISSING |= {"-", "--", "–", "—", "?", "u", "unkn", "undefined", "no data"}
_ZEROS = str.maketrans("123456789", "000000000")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def shape_of(text: str) -> str:
    """The text with 0 for every digit."""
    return text.translate(_ZEROS)


def by_shape(cells: Sequence[str]) -> Iterator[tuple[str, Indices, Sequence[str]]]:
    """Each shape with its rows and their cells, in the order of the first rows."""
    text = shape_of("\0".join(cells)) + "\0"
    first = text[: text.index("\0") + 1]
    if len(text) == len(first) * len(cells) and text == first * len(cells):
        yield first[:-1], np.arange(len(cells)), cells
        return
    shapes = text.split("\0")[:-1]
    numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    groups = np.fromiter(map(numbers.__getitem__, shapes), np.intp, len(shapes))
    members = np.split(groups.argsort(kind="stable"), np.bincount(groups).cumsum()[:-1])
    for shape, rows in zip(numbers, members, strict=False):
        yield shape, rows, [cells[row] for row in rows.tolist()]
