"""What all requests share: lenient words and lists, and objects that know their fields."""

import unicodedata
from collections.abc import Callable, Mapping
from functools import cache
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from fluidq.schemas.numbers import Number, Whole
from fluidq.schemas.problem import MAX_ERRORS, quoted
from fluidq.schemas.wording import LONGEST_NAME, any_case, invalid, invalid_fields, suggest

Item = TypeVar("Item")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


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
    Field(max_length=LONGEST_NAME, coerce_numbers_to_str=True),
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
                (str(key)[:LONGEST_NAME] for key in value if key not in known), MAX_ERRORS
            )
            raise invalid_fields(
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
