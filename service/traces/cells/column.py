"""A column's cells as spans of the file's bytes. Cells of one shape are read in one step."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fluidq.service.traces.reading import TraceError
from fluidq.solver.arrays import Indices

Letters = NDArray[np.uint8]

_LONGEST = 96
PADDING = bytes(_LONGEST)
"""Cells are fetched at one width, so this must follow the last."""

ABSENT = {"", "nan", "-nan", "_nan_", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "nat"}
ABSENT |= {"-", "--", "---", "–", "—", "?", "u", "unkn", "undefined", "no data", "\\n"}
OFFLINE = {"unavailable", "unknown"}

_PART_ROWS = 8192
"""So many rows stay in the processor's cache from one step to the next."""
_MOST_SHAPES = 20_000
_SHAPE = bytes.maketrans(b'123456789"\0\v', b"000000000   ")
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def is_missing(cell: str) -> bool:
    word = cell.strip().lower()
    return word in ABSENT or word in OFFLINE


def shape_of(cell: str) -> str:
    """The text with 0 for every digit."""
    return _shape(cell[:_LONGEST].encode(errors="replace"))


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
        for first in range(0, len(number), 4 * _PART_ROWS):
            rows = slice(first, first + 4 * _PART_ROWS)
            part = number[rows]
            for place in places:
                part *= 10
                part += self.letters[rows, place]
        number -= ord("0") * (10 ** len(places) // 9)
        return number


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
        text = unicodedata.normalize("NFC", text.replace("\0", "").replace("\v", " ").strip())
        return text[1:-1].replace('""', '"').strip() if text[:1] == text[-1:] == '"' else text

    def head(self, count: int) -> list[str]:
        return [self[row] for row in range(min(count, len(self)))]

    def take(self, rows: Indices | slice) -> Self:
        return type(self)(self.content, self.starts[rows], self.ends[rows])

    def followed_by(self, other: "Cells") -> Self:
        """Each cell with the other's after a space. A missing cell stays missing."""
        space = np.full((len(self), 1), ord(" "), np.uint8)
        left, right = (each._letters()[:, : each._lengths.max(initial=0)] for each in (self, other))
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
        parts = (letters[first : first + _PART_ROWS] for first in range(0, len(self), _PART_ROWS))
        keys = np.concatenate([_hashed(_zeroed(part).view(np.uint64).T) for part in parts])
        if (keys == keys[0]).all():
            return [Shape(_shape(letters[0].tobytes()), np.arange(len(self)), letters)]
        groups = rows_by_code(codes_of(keys))
        if len(groups) > _MOST_SHAPES:
            raise TraceError("This column holds text, and no numbers or dates. Choose another.")
        return [
            Shape(_shape(letters[rows[0]].tobytes()), rows, letters.take(rows, axis=0))
            for rows in groups
        ]

    @cached_property
    def codes(self) -> Indices:
        """A number from 0 for each cell, the same for cells that are the same."""
        longest = min(self._lengths.max(initial=1), 20 * _LONGEST)
        parts = (self._words(skipped) for skipped in range(0, max(longest, 1), _LONGEST))
        return codes_of(_hashed(word for words in parts for word in words.T))

    @property
    def _lengths(self) -> Indices:
        return self.ends - self.starts

    def _words(self, skipped: int = 0) -> NDArray[np.uint64]:
        """A row of each cell's bytes from `skipped` on, eight to a word, and then zeros."""
        starts = np.minimum(self.starts + skipped, self.ends) if skipped else self.starts
        lengths = self.ends - starts
        least, most = int(lengths.min(initial=_LONGEST)), int(lengths.max(initial=1))
        count = -(-min(max(most, 1), _LONGEST) // 8)
        spans = np.ndarray(
            len(self.content) - 8 * count + 1, f"V{8 * count}", self.content, strides=(1,)
        )
        words: NDArray[np.uint64] = spans[starts].view("<u8").reshape(len(self), count)
        for index in range(least // 8, count):
            words[:, index] &= _MASKS.take(
                (least if least == most else lengths) - 8 * index, mode="clip"
            )
        return words

    def _letters(self) -> Letters:
        letters = self._words().view(np.uint8)
        if letters.shape[1] == _LONGEST:
            # What is left of a cell that is cut short must not pass for a number.
            letters[self._lengths > _LONGEST, -1] = ord("~")
        return letters


def codes_of(keys: NDArray[np.generic]) -> Indices:
    """Numbers equal keys alike, from 0."""
    # A sample mostly holds all of a few keys, and is far quicker to sort.
    distinct = np.unique(np.append(keys[:1000], keys[:: len(keys) // 1000 + 1]))
    codes = np.searchsorted(distinct, keys)
    if len(others := np.flatnonzero(distinct.take(codes, mode="clip") != keys)):
        codes[others] = len(distinct) + np.unique(keys[others], return_inverse=True)[1]
    return codes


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
        key += word
    return key


def _zeroed(letters: Letters) -> Letters:
    """With 0 for every digit."""
    digits = letters - np.uint8(ord("0"))
    digits *= digits < 10
    return letters - digits


def _shape(letters: bytes) -> str:
    return letters.translate(_SHAPE).decode(errors="surrogateescape").rstrip()


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
