"""What all requests share: lenient words and lists, and objects that know their fields."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import islice
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)

from fluidq.schemas.form_hints import add_form_hints, title_of
from fluidq.schemas.numbers import Number, Whole
from fluidq.schemas.problem import MAX_ERRORS, quoted
from fluidq.schemas.spellings import as_vector, is_blank, is_vector, unboxed
from fluidq.schemas.units import FREQUENCY
from fluidq.schemas.wording import LONGEST_NAME, any_case, invalid, invalid_fields, suggest

Item = TypeVar("Item")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


Word = Annotated[Item, BeforeValidator(any_case)]
"""`Word[Literal["up", "down"]]` takes those words in any letter case."""

Items = Annotated[list[Item], Field(fail_fast=True)]
"""A list that stops at its first fault, so that a million bad entries cost no more than one."""

Listed = Annotated[Items[Item], BeforeValidator(as_vector)]
"""A list, which may also come as one row, one column, or its one entry with no brackets."""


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
    given = None if is_blank(given) else given
    tag = default if given is None else any_case(given)
    if not isinstance(tag, str) or tag not in members:
        found = "is missing" if given is None else f"{quoted(given)} is not known"
        hint = suggest(tag if isinstance(tag, str) else "", members)
        raise invalid(f"The {field} {found}. {hint}", field)
    return members[tag]


def _as_rows(value: object) -> object:
    """MATLAB writes a matrix of one entry as a number."""
    if not isinstance(value, list):
        return value if isinstance(value, dict) else [[value]]
    if not value or any(isinstance(row, list) for row in value):
        return value
    if len(value) == 1:
        return [value]
    raise invalid(
        "This is a flat list, and nothing says if it goes by rows or by columns. "
        "Give a list of rows: [[a, b], [c, d]]."
    )


_PLAIN_ROWS = _adapter(Items[Items[Annotated[float, Field(strict=True, allow_inf_nan=False)]]])


def _read_rows(value: object, any_spelling: Callable[[object], object]) -> object:
    """Most matrices hold plain numbers only, which are read in half the time."""
    try:
        return _PLAIN_ROWS.validate_python(value)
    except ValidationError:
        return any_spelling(value)


Vector = Listed[Number]
Matrix = Annotated[Items[Items[Number]], WrapValidator(_read_rows), BeforeValidator(_as_rows)]
Generator = Annotated[Matrix, FREQUENCY]
OptionalGenerator = Annotated[Matrix | None, FREQUENCY]


def _per_state_form(value: object) -> Any:
    if not isinstance(value, list):
        return Number
    return Matrix if value and isinstance(value[0], list) and not is_vector(value) else Vector


PerState = Annotated[float | list[float] | list[list[float]], one_of(_per_state_form)]
"""One number for all states, a list, a row, a column, or a diagonal matrix."""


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

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        serialize_by_alias=True,
        field_title_generator=title_of,
        json_schema_extra=add_form_hints,
    )
    form_label: ClassVar[str | None] = None
    """Its name in a form that offers it among other kinds."""

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        forms = _field_forms(cls)
        if not value.keys() <= forms.keys():
            unknown = islice(
                (str(key)[:LONGEST_NAME] for key in value if key not in forms), MAX_ERRORS
            )
            raise invalid_fields(
                ((key,), f"There is no field {quoted(key)} here. {cls._hint(key)}")
                for key in unknown
            )
        fields = {}
        for key, item in value.items():
            form = forms[key]
            if not form.takes_list:
                item = unboxed(item)
            if item is None:
                absent = not form.takes_null
            else:
                absent = is_blank(item) and not (item == [] and cls._means_empty(key, value))
            if not absent:
                fields[key] = item
        return fields

    @classmethod
    def _means_empty(cls, name: str, fields: dict[str, Any]) -> bool:
        """Whether [] in this field is an empty list, and not MATLAB's absent value."""
        return _field_forms(cls)[name].is_required

    @classmethod
    def _hint(cls, unknown: str) -> str:
        return suggest(unknown, _field_forms(cls))


class _FieldForm(NamedTuple):
    takes_null: bool
    takes_list: bool
    is_required: bool


@cache
def _field_forms(schema: type[Input]) -> dict[str, _FieldForm]:
    """By each field's name on the wire."""
    forms = {}
    for name, field in schema.model_fields.items():
        kinds = {get_origin(member) or member for member in members(field.annotation)}
        forms[field.alias or name] = _FieldForm(
            NoneType in kinds, list in kinds, field.is_required()
        )
    return forms


def members(annotation: Any) -> Iterator[Any]:
    """The types that a field may have."""
    if get_origin(annotation) is Annotated:
        yield from members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from members(member)
    else:
        yield annotation


class Output(BaseModel):
    """An object in a response. Fields that a later release adds are kept."""

    model_config = ConfigDict(extra="allow", frozen=True)
