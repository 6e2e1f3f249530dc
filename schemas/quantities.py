"""Numbers that come with a unit. They live only from a request's reading to its conversion."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from fluidq.schemas.units import Unit, read_unit

_WITH_UNIT = re.compile(r"\s*([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?)(.+)")


@dataclass
class Reading:
    """What the validators have met in one request."""

    needs_conversion: bool = False


_reading: ContextVar[Reading | None] = ContextVar("reading", default=None)


@contextmanager
def reading_request() -> Iterator[Reading]:
    """Units are taken only in this block, whose owner converts them: none is dropped in silence."""
    token = _reading.set(reading := Reading())
    try:
        yield reading
    finally:
        _reading.reset(token)


def note_conversion() -> bool:
    """Marks the request being read as one to convert, and tells whether there is one."""
    if reading := _reading.get():
        reading.needs_conversion = True
    return reading is not None


class Quantity(float):
    """The number as it was typed. `exact` is its value in seconds and in the unit's base."""

    unit: Unit
    exact: Fraction

    @classmethod
    def read(cls, text: str) -> Self | None:
        """None if the text is not a number and a word. A word that is no unit is a `UnitError`."""
        found = _WITH_UNIT.fullmatch(text)
        if not found or not re.match(r"\s*(1?/|[^\W\d_])", found[2]):
            return None
        if not math.isfinite(quantity := cls(found[1])):
            return None
        quantity.unit = read_unit(found[2])
        quantity.exact = Fraction(found[1]) * quantity.unit.size
        return quantity
