"""A measured trace as it is sent: a list of values, or a file and what it leaves unsaid."""

from base64 import b64encode
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluidq.schemas.base import Input, Label, Listed, Word, one_of
from fluidq.schemas.numbers import Count, Number, Positive
from fluidq.schemas.quantities import note_conversion
from fluidq.schemas.request import unit_of
from fluidq.schemas.spellings import as_vector, is_blank, unboxed
from fluidq.schemas.units import AMOUNT, PLAIN, RATE, TIME
from fluidq.schemas.wording import invalid

Kind = Literal["rate", "amount", "counter", "events"]
# A 64-bit counter has more digits than a float.
_Reading = Annotated[int, Field(strict=True, gt=2**53, lt=2**64)]
_NUMBERS = Listed[Number | None]
_READINGS = Listed[Annotated[_Reading | Number | None, Field(union_mode="left_to_right")]]
_TEXTS = Listed[str]


def _missing_as_null(value: object) -> list[Any]:
    """R writes a missing value as "NA" or {}, JSONLab as "_NaN_", and Python as NaN."""
    items = as_vector(value)
    if set(map(type, items)) <= {int, float} and (total := sum(items)) == total:
        return items
    return [
        None if item in ("NA", "NaN", "_NaN_") or item != item or is_blank(item) else item
        for item in items
    ]


def _values_form(value: list[Any]) -> Any:
    is_long = any(type(item) is int and 2**53 < item < 2**64 for item in value)
    return _READINGS if is_long else _NUMBERS


_Values = Annotated[list[float | None], one_of(_values_form), BeforeValidator(_missing_as_null)]


def _times_form(value: object) -> Any:
    first = unboxed(value[:1] if isinstance(value, list) else value)
    return _TEXTS if isinstance(first, str) else Listed[Number]


class Trace(Input):
    """Measured traffic: `values`, `text` or `file`."""

    values: Annotated[_Values, PLAIN] | None = Field(
        default=None, description="With `times` or `interval`; null marks a missing one."
    )
    times: Annotated[list[float] | list[str], one_of(_times_form)] | None = Field(
        default=None, description="A time stamp for each value: seconds, or dates as text."
    )
    text: str | None = Field(default=None, description="A file's contents, in a known format.")
    file: str | None = Field(
        default=None, description="A file's bytes in base64: .xlsx, gzip or any encoding."
    )
    kind: Word[Kind] | None = Field(
        default=None,
        description="A value is a rate during its interval, the amount in it, a running counter, "
        "or the size of one arrival. Required unless a unit or the format says it.",
    )
    unit: Annotated[str, unit_of(AMOUNT, RATE)] | None = Field(
        default=None, description="That of the values, such as Mbit/s or B."
    )
    column: Label | None = Field(
        default=None, description="The column or series of the values, by name or from 0."
    )
    time_column: Label | None = Field(default=None, description="That of the time stamps.")
    sheet: Label | None = Field(default=None, description="The sheet of a workbook, by name.")
    interval: Annotated[Positive | None, TIME] = Field(
        default=None, description="Default: the usual step of the time stamps."
    )
    date_order: Word[Literal["day_first", "month_first"]] | None = Field(
        default=None, description="For dates such as 01/02/2025, where the file leaves it open."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        default=None, description="For numbers such as 1,234, where the file leaves it open."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [name for name in ("values", "text", "file") if getattr(self, name) is not None]
        if not given:
            raise invalid("Give values, or a file's contents as text.", "values")
        if len(given) > 1:
            raise invalid(f"Give either {given[0]} or {given[1]}, not both.", given[1])
        if self.times is not None and len(self.times) != len(self.values or ()):
            raise invalid("Give one time for each of values.", "times")
        note_conversion()
        return self


FitStates = Annotated[
    Count | None, Field(description="The most states to use. Fewer solve faster and fit worse.")
]


def file_fields(content: bytes) -> dict[str, str]:
    """A file as the fields of a trace."""
    if b"\0" not in content[:1024]:
        with suppress(UnicodeDecodeError):
            return {"text": content.decode()}
    return {"file": b64encode(content).decode()}
