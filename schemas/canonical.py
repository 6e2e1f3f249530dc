"""The canonical form of a request or a model, and its hash.

The form is a string of bytes in which every value is tagged with its kind and its length, so
two different values never share one. Numbers are little-endian doubles, with −0 written as 0.
Fields go in the order of their names, and those at their default are left out: a field that a
later release adds changes no hash. A schema names in `telling_defaults` those whose being
written out changes the answer.
"""

import struct
from collections.abc import Iterator
from hashlib import sha256
from typing import get_args

from pydantic import BaseModel

_NEGATIVE_ZERO = struct.pack("<d", -0.0)


def digest(value: object) -> str:
    """The SHA-256 of the canonical form of checked schemas, plain data and bytes."""
    state = sha256()
    for piece in _pieces(value):
        state.update(piece)
    return state.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, list | tuple):
        yield from _sequence(value)
    elif isinstance(value, bytes):
        yield from (b"b%d:" % len(value), value)
    elif isinstance(value, str):
        text = value.encode()
        yield b"s%d:%b" % (len(text), text)
    elif value is None or isinstance(value, bool):
        yield {None: b"n", True: b"t", False: b"f"}[value]
    elif isinstance(value, int | float):
        yield b"d" + struct.pack("<d", value + 0.0)
    elif isinstance(value, dict):
        yield b"o%d:" % len(value)
        for key in sorted(value):
            yield from _pieces(key)
            yield from _pieces(value[key])
    elif isinstance(value, BaseModel):
        yield from _pieces(_given_fields(value))
    else:
        raise TypeError(f"{type(value).__name__} has no canonical form")


def _sequence(items: list[object] | tuple[object, ...]) -> Iterator[bytes]:
    if items and (packed := _packed(items)):
        yield from (b"v%d:" % len(items), packed)
        return
    yield b"l%d:" % len(items)
    for item in items:
        yield from _pieces(item)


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


def _given_fields(model: BaseModel) -> dict[str, object]:
    telling = getattr(model, "telling_defaults", ())
    return {
        name: item
        for name, field in type(model).model_fields.items()
        if (item := getattr(model, name)) != field.default
        or name in telling
        or _is_tag(item, field.annotation)
    }


def _is_tag(value: object, annotation: object) -> bool:
    """The one word that tells a union's members apart counts even as a default."""
    return isinstance(value, str) and get_args(annotation) == (value,)
