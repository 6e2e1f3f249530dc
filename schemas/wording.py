"""How a validator reads a word, and how it words a fault."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

from pydantic import (
    ValidationError,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from fluidq.schemas.problem import Location, quoted
from fluidq.schemas.spellings import unboxed

LONGEST_NAME = 200


def any_case(value: object) -> object:
    """A word in the form that schemas list it in; anything else unchanged."""
    value = unboxed(value)
    if not isinstance(value, str) or len(value) > LONGEST_NAME:
        return value
    return unicodedata.normalize("NFKC", value).strip().lower()


def invalid(detail: str, *location: str | int) -> ValidationError:
    """The error for a validator to raise; `location` leads on from the value being checked."""
    return invalid_fields([(location, detail)])


def invalid_fields(faults: Iterable[tuple[Location, str]]) -> ValidationError:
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
    if nearest := get_close_matches(name[:LONGEST_NAME].strip().lower(), names, n=1):
        return f"Did you mean {quoted(names[nearest[0]])}?"
    listed = ", ".join(map(quoted, islice(names.values(), 20)))
    return f"Choose from: {listed}{', …' if len(names) > 20 else '.'}"
