"""What all requests share: lenient numbers and words, and objects that know their fields."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError, core_schema

from schemas.problem import MAX_ERRORS, Location, quoted

Item = TypeVar("Item")

_NUMBER_HINT = "Give a finite number such as 2.5 or 1e-9, with a decimal point and no unit."
_LARGEST_WHOLE = 2**53
_LONGEST_NAME = 200


def invalid(detail: str, *location: str | int) -> ValidationError:
    """The error for a validator to raise; `location` leads on from the value being checked."""
    return _errors([(location, detail)])


def _errors(faults: Iterable[tuple[Location, str]]) -> ValidationError:
    lines = [
        InitErrorDetails(
            type=PydanticCustomError("explained", "{detail}", {"detail": detail}),
            loc=location,
            input=None,
        )
        for location, detail in faults
    ]
    return ValidationError.from_exception_data("request", lines)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or failing that a list of them."""
    names = {item.lower(): item for item in known}
    if nearest := get_close_matches(name[:_LONGEST_NAME].strip().lower(), names, n=1):
        return f"Did you mean {quoted(names[nearest[0]])}?"
    listed = ", ".join(map(quoted, islice(names.values(), 20)))
    return f"Choose from: {listed}{', …' if len(names) > 20 else '.'}"


def _number_from_text(text: str) -> float:
    # Python reads "1_0" as ten; papers and word processors print a minus sign of their own.
    number = math.nan if "_" in text else float(text.replace("−", "-"))
    if not math.isfinite(number):
        raise ValueError(_NUMBER_HINT)
    return number


# A plain number never leaves pydantic's compiled core, which keeps large matrices fast.
_NUMBER = core_schema.union_schema(
    [
        core_schema.float_schema(strict=True, allow_inf_nan=False),
        core_schema.no_info_after_validator_function(
            _number_from_text, core_schema.str_schema(strict=True)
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


def _described_as(kind: str) -> GetPydanticSchema:
    """Pydantic would publish a range that follows a validator under its own keywords."""

    def describe(schema: Any, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        keywords = (item for item in handler(schema).items() if item[0] != "anyOf")
        return {_RANGE_KEYWORDS.get(key, key): value for key, value in keywords} | {"type": kind}

    return GetPydanticSchema(get_pydantic_json_schema=describe)


Number = Annotated[float, GetPydanticSchema(lambda _, __: _NUMBER), _described_as("number")]
"""A finite number, or one written as text. Booleans are not numbers."""

Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)
_read_number = TypeAdapter[float](Number).validate_python


def _whole(value: object) -> int:
    number = _read_number(value)
    if not number.is_integer() or abs(number) > _LARGEST_WHOLE:
        raise invalid(f"Give a whole number of at most 15 digits, not {number:g}.")
    return int(number)


Whole = Annotated[int, BeforeValidator(_whole), _described_as("integer")]
"""A whole number: 3, 3.0 or "3"."""

Count = Annotated[Whole, Field(ge=1)]


def _bound(value: object) -> float | None:
    word = any_case(value)
    if word is None or word in (math.inf, "inf", "+inf", "infinity", "+infinity", "∞"):
        return None
    try:
        return _read_number(value)
    except ValidationError:
        raise invalid(f'Give a number, or "inf" for no bound, not {quoted(value)}.') from None


Bound = Annotated[
    float | None,
    BeforeValidator(_bound),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["inf", "Infinity", None]}]}),
]
"""A number, or None for infinity, which may also be spelled "inf" or "Infinity"."""


def any_case(value: object) -> object:
    """A word in the form that schemas list it in; anything else unchanged."""
    if not isinstance(value, str) or len(value) > _LONGEST_NAME:
        return value
    return unicodedata.normalize("NFKC", value).strip().lower()


Word = Annotated[Item, BeforeValidator(any_case)]
"""`Word[Literal["up", "down"]]` takes those words in any letter case."""

Items = Annotated[list[Item], Field(fail_fast=True)]
"""A list that stops at its first fault, so that a million bad entries cost no more than one."""

Listed = Annotated[
    Items[Item], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]
"""A list whose brackets may be left out if it has one entry, as MATLAB and R write it."""


def one_of(choose: Callable[[Any], Any]) -> WrapValidator:
    """Annotates a union: `choose(value)` names the one member to check the value against.

    A bare union would report a fault once for each member, under the members' own names.
    """
    return WrapValidator(lambda value, _: _adapter(choose(value)).validate_python(value))


def tag_of(value: Any, field: str, members: Mapping[str, Item], default: str | None = None) -> Item:
    """The member that an object's `field` names, for use with `one_of`."""
    if not isinstance(value, dict | BaseModel):
        raise invalid(f"Give an object with fields, not {quoted(value)}.")
    given = value.get(field) if isinstance(value, dict) else getattr(value, field, None)
    tag = default if given is None else any_case(given)
    if not isinstance(tag, str) or tag not in members:
        found = "is missing" if given is None else f"{quoted(given)} is not known"
        hint = suggest(tag if isinstance(tag, str) else "", members)
        raise invalid(f"The {field} {found}. {hint}", field)
    return members[tag]


Vector = Items[Number]
Matrix = Items[Vector]


def _per_state_form(value: object) -> Any:
    if not isinstance(value, list):
        return Number
    return Matrix if value and isinstance(value[0], list) else Vector


PerState = Annotated[float | list[float] | list[list[float]], one_of(_per_state_form)]
"""One number for all states, a list, or a diagonal matrix."""


Label = Annotated[
    str,
    Field(max_length=_LONGEST_NAME, coerce_numbers_to_str=True),
    AfterValidator(lambda name: unicodedata.normalize("NFC", name)),
]
"""A state's name. An accent is the same whether it is part of its letter or follows it."""


def _not_negative(index: int) -> int:
    if index < 0:
        raise invalid(f"States count from 0. Give an index or a name, not {index}.")
    return index


_Index = Annotated[Whole, AfterValidator(_not_negative)]

StateRef = Annotated[int | str, one_of(lambda value: Label if isinstance(value, str) else _Index)]
"""A state, by index or by name."""


class Input(BaseModel):
    """An object in a request. Unknown fields are refused, and null stands for the default."""

    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        known = _null_means_default(cls)
        if not value.keys() <= known.keys():
            unknown = islice(
                (str(key)[:_LONGEST_NAME] for key in value if key not in known), MAX_ERRORS
            )
            raise _errors(
                ((key,), f"There is no field {quoted(key)} here. {cls._hint(key)}")
                for key in unknown
            )
        return {key: item for key, item in value.items() if item is not None or not known[key]}

    @classmethod
    def _hint(cls, unknown: str) -> str:
        return suggest(unknown, _null_means_default(cls))


@cache
def _null_means_default(schema: type[Input]) -> dict[str, bool]:
    """For each field's name on the wire, whether null is to be read as leaving it out."""
    return {
        field.alias or name: type(None) not in get_args(field.annotation)
        for name, field in schema.model_fields.items()
    }


class Output(BaseModel):
    """An object in a response. Fields that a later release adds are kept."""

    model_config = ConfigDict(extra="allow", frozen=True)
