"""Numbers in a request, which may come as text, and with a unit."""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    WrapValidator,
)
from pydantic_core import core_schema

from fluidq.schemas.problem import quoted
from fluidq.schemas.quantities import Quantity, note_conversion
from fluidq.schemas.spellings import is_blank, unboxed
from fluidq.schemas.units import AMOUNT, RATE, TIME, UnitError
from fluidq.schemas.wording import any_case, invalid

_NUMBER_HINT = "Give a finite number such as 2.5 or 1e-9, with a decimal point."
_LARGEST_WHOLE = 2**53
_INFINITIES = (math.inf, "inf", "+inf", "infinity", "+infinity", "∞", "_inf_", "+_inf_")


def _number_from_text(text: str) -> float:
    # Python reads "1_0" as ten; papers and word processors print a minus sign of their own.
    text = text.replace("−", "-")
    try:
        number = math.nan if "_" in text else float(text)
    except ValueError:
        if (quantity := Quantity.read(text)) is None or not note_conversion():
            raise
        return quantity
    if not math.isfinite(number):
        raise ValueError(_NUMBER_HINT)
    return number


def unit_fault(value: object) -> str | None:
    """What is wrong with the unit of a value that was refused as a number, if it has one."""
    try:
        text = unboxed(value)
        Quantity.read(text if isinstance(text, str) else "")
    except UnitError as error:
        return str(error)
    return None


# A plain number never leaves pydantic's compiled core, which keeps large matrices fast.
_NUMBER = core_schema.union_schema(
    [
        core_schema.float_schema(strict=True, allow_inf_nan=False),
        core_schema.no_info_before_validator_function(
            unboxed, core_schema.float_schema(strict=True, allow_inf_nan=False)
        ),
        core_schema.no_info_after_validator_function(
            _number_from_text,
            core_schema.no_info_before_validator_function(
                unboxed, core_schema.str_schema(strict=True)
            ),
        ),
    ],
    mode="left_to_right",
    custom_error_type="number",
    custom_error_message=_NUMBER_HINT,
    serialization=core_schema.simple_ser_schema("float"),
)

_RANGE_KEYWORDS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}


def _described_as(kind: str | list[str]) -> GetPydanticSchema:
    """Pydantic would publish a range that follows a validator under its own keywords."""

    def describe(schema: Any, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        keywords = (item for item in handler(schema).items() if item[0] != "anyOf")
        return {_RANGE_KEYWORDS.get(key, key): value for key, value in keywords} | {"type": kind}

    return GetPydanticSchema(get_pydantic_json_schema=describe)


# Pydantic writes a field's annotations into its core schema, so each field needs its own copy.
Number = Annotated[float, GetPydanticSchema(lambda _, __: _NUMBER.copy()), _described_as("number")]
"""A finite number, or one written as text. Booleans are not numbers."""

Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]

Amount = Annotated[Number, AMOUNT]
Rate = Annotated[Number, RATE]
Time = Annotated[Number, TIME]

_read_number = TypeAdapter[float](Number).validate_python


def _whole(value: object) -> int:
    number = _read_number(value)
    if isinstance(number, Quantity):
        raise invalid(f"This is a count, and takes no unit. Give {number:g}.")
    if not number.is_integer() or abs(number) > _LARGEST_WHOLE:
        raise invalid(f"Give a whole number of at most 15 digits, not {number:g}.")
    return int(number)


Whole = Annotated[int, BeforeValidator(_whole), _described_as("integer")]
"""A whole number: 3, 3.0 or "3"."""

Count = Annotated[Whole, Field(ge=1)]


def _bound(value: object) -> float | None:
    word = any_case(value)
    if word is None or is_blank(word) or word in _INFINITIES:
        return None
    try:
        return _read_number(value)
    except ValidationError:
        hint = f'Give a number, or "inf" for no bound, not {quoted(value)}.'
        raise invalid(unit_fault(value) or hint) from None


Bound = Annotated[
    float | None,
    WrapValidator(lambda value, _: _bound(value)),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["inf", "Infinity", None]}]}),
]
"""A number, or None for infinity, which may also be spelled "inf" or "Infinity"."""

AmountBound = Annotated[Bound, AMOUNT]


def _percent(value: object) -> object:
    if isinstance(value, str) and value.rstrip().endswith("%"):
        with suppress(ArithmeticError):
            return float(Decimal(value.rstrip()[:-1]) / 100)
    return value


Share = Annotated[Number, BeforeValidator(_percent), _described_as(["number", "string"])]
"""A number, or a percentage such as "0.1%"."""
