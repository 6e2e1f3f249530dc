"""From the bytes of a body to plain data, within the limits."""

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any, NoReturn

import orjson

from schemas.limits import Limits
from schemas.problem import ProblemError, quoted

# A list or an object costs about as much time and memory as this many numbers.
_CONTAINER_WEIGHT = 8
_PLAIN_BYTES = bytes(set(range(256)) - set(b"[{,:"))
_ESCAPE = re.compile(r"\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)", re.IGNORECASE)
_TRAILING_COMMA = re.compile(r",\s*+[]}]")
_TOKEN = re.compile(r'("[^"\\]*+(?:\\.[^"\\]*+)*+")\s*+(:)?|[{}]')


def read_body(body: bytes, limits: Limits) -> Any:
    """The JSON in a body of UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    if len(body) > limits.max_body_bytes:
        raise body_too_large(limits)
    colons = _check_structure(body, limits)
    encoding = json.detect_encoding(body)
    with suppress(orjson.JSONDecodeError):
        document = orjson.loads(body if encoding == "utf-8" else _decode(body, encoding))
        # The quick parser drops repeated keys in silence; none was if each colon has its field.
        if _count_fields(document, 1, limits) == colons:
            return document
        del document
    return _parse_carefully(_decode(body, encoding), limits)


def body_too_large(limits: Limits) -> ProblemError:
    return ProblemError.of(
        "body_too_large",
        f"The body is larger than {limits.max_body_bytes:,} bytes. Give a sparse generator as "
        "transitions, leave out indentation, or raise FLUIDQ_MAX_BODY_BYTES.",
        limit=limits.max_body_bytes,
    )


def _decode(body: bytes, encoding: str) -> str:
    try:
        return body.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        name = encoding.upper().removesuffix("-SIG")
        _refuse(f"This is not {name} text", "Save the file as UTF-8.", before, len(before))


def _check_structure(body: bytes, limits: Limits) -> int:
    """Refuses too many values before any is built, and gives the number of colons."""
    marks = body.translate(None, _PLAIN_BYTES)
    count = len(marks) + (_CONTAINER_WEIGHT - 1) * (marks.count(b"[") + marks.count(b"{"))
    limits.check("max_values", count, "values in its body", "Send a smaller model", None)
    return marks.count(b":")


def _count_fields(value: Any, depth: int, limits: Limits) -> int:
    """The number of fields in all objects, checking the depth on the way."""
    if not isinstance(value, list | dict):
        return 0
    if depth > limits.max_depth:
        raise _too_deep(limits)
    if isinstance(value, dict):
        return len(value) + sum(_count_fields(item, depth + 1, limits) for item in value.values())
    try:
        sum(value)  # The quickest test for a row of numbers, which needs no closer look.
    except TypeError:
        return sum(_count_fields(item, depth + 1, limits) for item in value)
    return 0


def _too_deep(limits: Limits) -> ProblemError:
    detail = (
        f"Lists and objects are nested more than {limits.max_depth} deep, which no request "
        "needs. Remove the extra brackets."
    )
    return ProblemError.of("too_large", detail, limit=limits.max_depth)


def _parse_carefully(text: str, limits: Limits) -> Any:
    """Finds repeated keys, and reads the bare Infinity and NaN that Python's json writes."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            _refuse_repeated_key(text)
        return fields

    try:
        document = json.loads(text, object_pairs_hook=unique, parse_int=_integer)
    except json.JSONDecodeError as error:
        _refuse(error.msg.removesuffix(" at"), _remedy(text, error.pos), text, error.pos)
    except RecursionError:
        raise _too_deep(limits) from None
    _count_fields(document, 1, limits)
    for escape in _ESCAPE.finditer(text):
        if escape[1]:
            cause = f"{escape[0]} is half of a surrogate pair"
            _refuse(cause, "Write the whole character.", text, escape.start())
    return document


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 19 else float(digits)


def _remedy(text: str, position: int) -> str:
    found = text[position : position + 1]
    if not text.strip():
        return 'The body is empty: send {"model": {...}}.'
    if not found:
        return "The text ends too soon: close every bracket."
    if found == "@":
        return "To send a file's content with curl, use --data-binary @FILE."
    if found in "'“”‘’":
        return "Put names and text in straight double quotes."
    if found == "`":
        return "Remove the Markdown code fence around the JSON."
    if found in "/#":
        return "JSON has no comments or fractions: remove it."
    # Python reports a trailing comma at the bracket, and from 3.13 at the comma.
    comma = _TRAILING_COMMA.match(text, max(text.rfind(",", 0, position + 1), 0))
    if comma and position < comma.end():
        return "Remove the comma before the closing bracket."
    return f"Correct the JSON where it reads {quoted(text[position : position + 20])}."


def _refuse_repeated_key(text: str) -> NoReturn:
    open_objects: list[Counter[str]] = []
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            open_objects.append(Counter())
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            key = json.loads(token[1])
            open_objects[-1][key] += 1
            if open_objects[-1][key] > 1:
                break
    name = quoted(key.encode(errors="replace").decode())
    _refuse(f"The field {name} is given a second time", "Keep one.", text, token.start())


def _refuse(cause: str, remedy: str, text: str, position: int) -> NoReturn:
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    detail = f"{cause} at line {line}, column {column}. {remedy}"
    raise ProblemError.of("malformed_json", detail, line=line, column=column) from None
