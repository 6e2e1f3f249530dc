"""How R, MATLAB and their JSON writers spell a scalar, a vector and an absent value."""

from typing import Any


def unboxed(value: Any) -> Any:
    """R writes a scalar as a list of one."""
    while type(value) is list and len(value) == 1:
        value = value[0]
    return value


def is_blank(value: object) -> bool:
    """R writes NULL as {}, and MATLAB writes an absent value as []."""
    return not value and type(value) in (list, dict)


def as_vector(value: Any) -> list[Any]:
    """A list from a single value, one row or one column."""
    if not isinstance(value, list):
        return [value]
    if len(value) == 1 and type(value[0]) is list:
        value = value[0]
    return [unboxed(item) for item in value] if list in set(map(type, value)) else value


def is_vector(rows: list[Any]) -> bool:
    """Whether these rows are one row or one column of more than one entry, and so no matrix."""
    return (
        len(rows[0]) > 1 if len(rows) == 1 else all(type(r) is list and len(r) == 1 for r in rows)
    )
