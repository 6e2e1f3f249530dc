"""A column's cells as spans of the file's bytes. Cells of one shape are read in one step."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fluidq.service.traces.reading import TraceError
from fluidq.solver.arrays import Indices

Letters = NDArray[np.uint8]

PADDING = b"\0" * 8
"""Bytes are fetched eight at a time, so this must follow the last cell."""

ABSENT = {"", "nan", "-nan", "_nan_", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "nat"}
ABSENT |= {"-", "--", "---", "–", "—", "?", "u", "unkn", "undefined", "no data", "\\n"}
OFFLINE = {"unavailable", "unknown"}

_LONGEST_WORDS = 12
_MOST_SHAPES = 20_000
_SHAPE = bytes.maketrans(b'123456789"\0\v', b"000000000   ")
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def is_missing(cell: str) -> bool:
    word = cell.strip().lower()
    return word in ABSENT or word in OFFLINE


def shape_of(cell: str) -> str:
    """The text with 0 for every digit."""
    return _text(cell[: 8 * _LONGEST_WORDS].encode(errors="replace").translate(_SHAPE))


@dataclass(frozen=True)
class Shape:
    """The cells in `rows` differ only in their digits, which `text` has as 0."""

    text: str
    rows: Indices
    letters: Letters

    def places(self, span: tuple[int, int], of: str = "0") -> list[int]:
        """Where the letters `of` in this part of `text` lie among a cell's bytes."""
        return [len(_bytes(self.text[:at])) for at in range(*span) if self.text[at] in of]

    def number(self, span: tuple[int, int]) -> Indices:
        """What the digits in this part spell, if there are at most 18."""
        places = self.places(span)
        number: Indices = np.zeros(len(self.rows), np.int32 if len(places) < 9 else np.int64)
        for place in places:
            number *= 10
            number += self.letters[:, place]
        number -= ord("0") * (10 ** len(places) // 9)
        return number.astype(np.intp, copy=False)


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell k is `content[starts[k]:ends[k]]`, in UTF-8, with any quotes and spaces around it."""

    content: bytes
    starts: Indices
    ends: Indices

    @classmethod
    def of(cls, cells: Iterable[object]) -> Self:
        texts = ["" if cell is None else str(cell).replace("\0", " ") for cell in cells]
        return cls.split("\0".join(texts).encode(errors="replace"), b"\0").take(slice(len(texts)))

    @classmethod
    def split(cls, content: bytes, separator: bytes) -> Self:
        ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord(separator))
        return cls(content + PADDING, np.append(0, ends + 1), np.append(ends, len(content)))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        text = self.content[self.starts[row] : self.ends[row]].decode(errors="replace")
        text = text.replace("\0", "").replace("\v", " ").strip()
        return text[1:-1].replace('""', '"').strip() if text[:1] == text[-1:] == '"' else text

    def head(self, count: int) -> list[str]:
        return [self[row] for row in range(min(count, len(self)))]

    def take(self, rows: Indices | slice) -> Self:
        return type(self)(self.content, self.starts[rows], self.ends[rows])

    def followed_by(self, other: "Cells") -> Self:
        """Each cell with the other's after a space. A missing cell stays missing."""
        space = np.full((len(self), 1), ord(" "), np.uint8)
        left, right = (
            each._letters()[:, : (each.ends - each.starts).max(initial=0)] for each in (self, other)
        )
        letters = np.hstack([left, space, right])
        starts = np.arange(len(self)) * letters.shape[1]
        ends = starts + letters.shape[1]
        for shape in self.shapes:
            if is_missing(shape.text):
                ends[shape.rows] = starts[shape.rows] + left.shape[1]
        return type(self)(letters.tobytes() + PADDING, starts, ends)

    @cached_property
    def shapes(self) -> list[Shape]:
        """In the order of their first rows."""
        if not len(self):
            return []
        letters = self._letters()
        shaped = np.frombuffer(letters.tobytes().translate(_SHAPE), np.uint8).reshape(letters.shape)
        words = shaped.view(np.uint64)
        if np.array_equal(words[1:], words[:-1]):
            return [Shape(_text(shaped[0].tobytes()), np.arange(len(self)), letters)]
        groups = rows_by_code(codes_of(_hashed(words.T)))
        if len(groups) > _MOST_SHAPES:
            raise TraceError("This column holds text, and no numbers or dates. Choose another.")
        return [
            Shape(_text(shaped[rows[0]].tobytes()), rows, letters.take(rows, axis=0))
            for rows in groups
        ]

    @cached_property
    def codes(self) -> Indices:
        """A number from 0 for each cell, the same for cells that are the same."""
        count = min(self._word_count(), 256)
        return codes_of(_hashed(self._word(index) for index in range(count)))

    def _word_count(self) -> int:
        return max(1, -(-int((self.ends - self.starts).max(initial=0)) // 8))

    def _word(self, index: int) -> NDArray[np.uint64]:
        """Eight bytes of each cell, and zeros past its end."""
        words = np.ndarray(len(self.content) - 7, "<u8", self.content, strides=(1,))
        starts = np.minimum(self.starts + 8 * index, self.ends) if index else self.starts
        found: NDArray[np.uint64] = words[starts]
        if (lengths := self.ends - starts).min(initial=8) < 8:
            found &= _MASKS.take(lengths, mode="clip")
        return found

    def _letters(self) -> Letters:
        count = min(self._word_count(), _LONGEST_WORDS)
        letters = np.column_stack([self._word(index) for index in range(count)]).view(np.uint8)
        if count == _LONGEST_WORDS:
            # What is left of a cell that is cut short must not pass for a number.
            letters[self.ends - self.starts > 8 * count, -1] = ord("~")
        return letters


def codes_of(keys: NDArray[np.generic]) -> Indices:
    """Numbers equal keys alike, from 0."""
    is_new = np.append(True, keys[1:] != keys[:-1])
    ordered = np.sort(keys[is_new])
    return np.searchsorted(ordered[np.append(True, ordered[1:] != ordered[:-1])], keys)


def rows_by_code(codes: Indices) -> list[Indices]:
    """The rows that share each code, in the order of their first rows."""
    counts = np.bincount(codes)
    # Short integers are sorted by radix, in linear time.
    order = codes.astype(np.min_scalar_type(len(counts))).argsort(kind="stable")
    return sorted(np.split(order, counts[counts > 0].cumsum()[:-1]), key=lambda rows: rows[0])


def _hashed(words: Iterable[NDArray[np.uint64]]) -> NDArray[np.uint64]:
    key = next(rest := iter(words)).copy()
    for word in rest:
        key *= _ODD_FACTOR
        key ^= key >> np.uint64(29)
        key *= _ODD_FACTOR
        key += word
    return key


def _text(letters: bytes) -> str:
    return letters.decode(errors="surrogateescape").rstrip()


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
