"""The canonical form of a request or a model, and its hash.

The form is a string of bytes in which every value is tagged with its kind and its length, so
two different values never share one. Numbers are little-endian doubles, with −0 written as 0.
Fields go in the order of their names, and those at their default are left out: a field that a
later release adds changes no hash. A schema names in `telling_defaults` those whose being
written out changes the answer.
"""

import struct
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from itertools import starmap
from typing import Any, get_args

from pydantic import BaseModel

_NEGATIVE_ZERO = struct.pack("<d", -0.0)
_MANY_ROWS = 16


def digest(value: object) -> str:
    """The SHA-256 of the canonical form of checked schemas, plain data and bytes."""
    state = sha256()
    _write(value, state.update)
    return state.hexdigest()


def _write(value: object, put: Callable[[bytes], None]) -> None:
    if isinstance(value, str):
        put(_text(value))
    elif value is None or value is True or value is False:
        put(b"n" if value is None else b"t" if value else b"f")
    elif isinstance(value, (float, int)):
        put(b"d" + struct.pack("<d", value + 0.0))
    elif isinstance(value, (list, tuple)):
        _write_sequence(value, put)
    elif isinstance(value, bytes):
        put(b"b%d:" % len(value))
        put(value)
    elif isinstance(value, dict):
        put(b"o%d:" % len(value))
        for key in sorted(value):
            _write(key, put)
            _write(value[key], put)
    elif isinstance(value, BaseModel):
        put(b"o%d:" % len(fields := _given_fields(value)))
        for name, item in fields:
            put(name)
            _write(item, put)
    else:
        raise TypeError(f"{type(value).__name__} has no canonical form")


def _text(value: str) -> bytes:
    text = value.encode()
    return b"s%d:%b" % (len(text), text)


def _write_sequence(items: list[object] | tuple[object, ...], put: Callable[[bytes], None]) -> None:
    if items and (packed := _packed(items)):
        put(b"v%d:%b" % (len(items), packed))
        return
    put(b"l%d:" % len(items))
    if rows := _packed_rows(items):
        put(rows)
        return
    for item in items:
        _write(item, put)


def _packed(items: list[object] | tuple[object, ...]) -> bytes | None:
    """A row of numbers in one call, which is what makes large matrices cheap."""
    layout = f"<{len(items)}d"
    try:
        packed = struct.pack(layout, *items)
    except struct.error:
        return None
    if _NEGATIVE_ZERO in packed:
        return struct.pack(layout, *[item + 0.0 for item in struct.unpack(layout, packed)])
    return packed


def _packed_rows(rows: Any) -> bytes | None:
    """The form of each row of a plain matrix, found for all at once."""
    if len(rows) < _MANY_ROWS or set(map(type, rows)) != {list} or not rows[0]:
        return None
    tag = b"v%d:" % len(rows[0])
    try:
        packed = tag.join([b"", *starmap(struct.Struct(f"<{len(rows[0])}d").pack, rows)])
    except struct.error:
        return None
    return None if _NEGATIVE_ZERO in packed else packed


def _given_fields(model: BaseModel) -> list[tuple[bytes, object]]:
    values, schema = vars(model), type(model)
    may_tell, fields = _fields_of(schema)
    telling = getattr(model, "telling_defaults", ()) if may_tell else ()
    return [
        (written, values[name])
        for name, written, default, is_tag in fields
        if is_tag or values[name] != default or name in telling
    ]


@cache
def _fields_of(schema: type[BaseModel]) -> tuple[bool, list[tuple[str, bytes, object, bool]]]:
    """Whether it has `telling_defaults`; and by name, each default and whether that is a tag."""
    return hasattr(schema, "telling_defaults"), [
        (name, _text(name), field.default, _is_tag(field.default, field.annotation))
        for name, field in sorted(schema.model_fields.items())
    ]


def _is_tag(value: object, annotation: object) -> bool:
    """The one word that tells a union's members apart counts even as a default."""
    return isinstance(value, str) and get_args(annotation) == (value,)
