"""A measured trace as it is sent: a list of values, or a file and what it leaves unsaid."""

import re
import unicodedata
from base64 import b64encode
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluidq.schemas.base import Input, Label, Listed, Word, one_of
from fluidq.schemas.numbers import Count, Number, Positive, Whole
from fluidq.schemas.quantities import Quantity, note_conversion
from fluidq.schemas.request import unit_of
from fluidq.schemas.spellings import as_vector, is_blank, unboxed
from fluidq.schemas.units import AMOUNT, PLAIN, RATE, TIME
from fluidq.schemas.wording import invalid

Kind = Literal["rate", "amount", "counter", "events"]
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "none": "", "spaces": " "}
_OTHER_NAMES = {"space": "spaces", "\\t": "tab", "pipe": "bar"}
_TIME_OF_DAY = r"(\d\d?)(?::([0-5]\d))?(?::([0-5]\d))?"
_NUMBERS = Listed[Number | None]
# A 64-bit counter has more digits than a float.
_READINGS = Listed[Annotated[Any, one_of(lambda item: int if _is_long(item) else Number | None)]]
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


def _is_long(item: object) -> bool:
    return type(item) is int and 2**53 < item < 2**64


def _values_form(value: list[Any]) -> Any:
    return _READINGS if int in set(map(type, value)) and any(map(_is_long, value)) else _NUMBERS


_Values = Annotated[list[float | None], one_of(_values_form), BeforeValidator(_missing_as_null)]


def _times_form(value: object) -> Any:
    first = unboxed(value[:1] if isinstance(value, list) else value)
    return _TEXTS if isinstance(first, str) else Listed[Number]


def _separator(text: str) -> str:
    if (sign := SEPARATORS.get(_OTHER_NAMES.get(text, text.lower()), text)) and not re.fullmatch(
        r"[\t !#-/:-@^-`|~]", sign
    ):
        raise invalid(f"Give one sign, or one of {', '.join(SEPARATORS)}.")
    return sign


def _counter_bits(bits: int) -> int:
    if bits not in (32, 64):
        raise invalid(f"Give 32 or 64, not {bits}.")
    return bits


def _plain(number: float) -> float:
    if isinstance(number, Quantity):
        raise invalid("This is a factor, and takes no unit. Give the values' unit in unit.")
    return number


def read_hours(text: str) -> list[tuple[int, int]]:
    """The ranges in "08:00-12:00, 13-18", each from and to a second of the day."""
    ranges = []
    for part in text.split(","):
        found = re.fullmatch(rf"\s*{_TIME_OF_DAY}\s*(?:-|–|to)\s*{_TIME_OF_DAY}\s*", part)
        fields = [int(each or 0) for each in found.groups()] if found else [0] * 6
        start, end = (3600 * h + 60 * m + s for h, m, s in (fields[:3], fields[3:]))
        if start == end or max(start, end) > 86400:
            raise invalid('Give a part of the day, such as "08:00-18:00" or "22:00-06:00".')
        ranges.append((start, end))
    return ranges


def _hours(text: str) -> str:
    read_hours(text)
    return text


# A series may be named by all of its labels.
_Name = Annotated[
    str,
    Field(max_length=2000, coerce_numbers_to_str=True),
    AfterValidator(lambda name: unicodedata.normalize("NFC", name)),
]
_Names = Annotated[Listed[_Name], Field(min_length=1)]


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
        default=None, description="A file's bytes in base64: .xlsx, pcap, gzip or any encoding."
    )
    kind: Word[Kind] | None = Field(
        default=None,
        title="What a value is",
        description="A value is a rate during its interval, the amount in it, a running counter, "
        "or the size of one arrival (events). Required unless a unit or the format says it.",
    )
    unit: Annotated[str, unit_of(AMOUNT, RATE)] | None = Field(
        default=None, title="Unit", description="The unit of the values, such as Mbit/s or B."
    )
    interval: Annotated[Positive | None, TIME] = Field(
        default=None,
        title="Interval",
        description='How long a value lasts, such as "5 min", or a bin of events. Default: what '
        "the time stamps say.",
    )
    column: _Name | None = Field(
        default=None,
        title="Column of values",
        description="The column or series of the values, by name or by number from 0.",
    )
    series: Annotated[
        str | list[str] | None,
        one_of(lambda value: _Names if isinstance(value, list) else _Name | None),
    ] = Field(
        default=None,
        title="Series",
        description='One series by name, several to add up, or "*" for the sum of all.',
    )
    time_column: Label | None = Field(
        default=None, title="Column of times", description="The column of the time stamps."
    )
    sheet: Label | None = Field(
        default=None, title="Sheet", description="The sheet of a workbook, by name."
    )
    separator: Annotated[str, AfterValidator(_separator)] | None = Field(
        default=None,
        title="Separator",
        description="What parts the columns: one sign, or tab, spaces or none.",
    )
    decimal_mark: Literal[".", ","] | None = Field(
        default=None,
        title="Decimal mark",
        description='"." or ",", for numbers such as 1,234 where the file leaves it open.',
    )
    date_order: Word[Literal["day_first", "month_first"]] | None = Field(
        default=None,
        title="Order of day and month",
        description="For dates such as 01/02/2025, where the file leaves it open.",
    )
    time_unit: Annotated[str, unit_of(TIME)] | None = Field(
        default=None,
        title="Unit of the time stamps",
        description="The unit of stamps that are bare numbers, such as ms. Default: seconds, or "
        "what the size of a time since 1970 shows.",
    )
    gaps: Word[Literal["skip", "hold", "zero"]] | None = Field(
        default=None,
        title="Stretches with no value",
        description="A stretch with no value is left out (the default), keeps the last rate, or "
        "is zero.",
    )
    counter_bits: Annotated[Whole, AfterValidator(_counter_bits)] | None = Field(
        default=None, title="Bits of the counter", description="32 or 64: where a counter wraps."
    )
    count_rows: bool = Field(
        default=False,
        title="Count the rows",
        description="Each row is an event of size 1, whatever its columns hold.",
    )
    sign: Word[Literal["positive", "negative"]] | None = Field(
        default=None,
        title="Sign to keep",
        description="Keeps the values above 0, or those below 0 turned over. The rest count as 0.",
    )
    bad_cells: Word[Literal["refuse", "skip"]] | None = Field(
        default=None,
        title="Cells that cannot be read",
        description="A cell that cannot be read is refused (the default), or its row is skipped.",
    )
    start: Label | None = Field(
        default=None,
        title="From",
        description='The first time to keep, on the file\'s own clock, such as "2025-03-17 08:00".',
    )
    end: Label | None = Field(
        default=None, title="Until", description="The time before which the trace ends."
    )
    hours: Annotated[Label, AfterValidator(_hours)] | None = Field(
        default=None,
        title="Hours of the day",
        description='The hours of each day to keep, such as "08:00-18:00".',
    )
    scale: Annotated[Number, AfterValidator(_plain)] | None = Field(
        default=None, title="Scale", description="A factor on every value."
    )

    @property
    def series_names(self) -> list[str]:
        return [self.series] if isinstance(self.series, str) else self.series or []

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [name for name in ("values", "text", "file") if getattr(self, name) is not None]
        if not given:
            raise invalid("Give values, or a file's contents as text.", "values")
        if len(given) > 1:
            raise invalid(f"Give either {given[0]} or {given[1]}, not both.", given[1])
        if self.times is not None and len(self.times) != len(self.values or ()):
            raise invalid("Give one time for each of values.", "times")
        if self.count_rows and self.kind not in (None, "events"):
            raise invalid(f'Only events are counted, and the kind is "{self.kind}".', "count_rows")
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
