"""From the bytes of a body to plain data, within the limits."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import accumulate
from typing import Any, NoReturn

import orjson

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError, quoted
from fluidq.service.wire.compression import refuse_other_formats, unpack

_CHUNK_BYTES = 256 * 1024
# A list or an object costs about as much time and memory as this many numbers.
CONTAINER_WEIGHT = 8
_PLAIN_BYTES = bytes(set(range(256)) - set(b'[]{},:"'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_ESCAPE = re.compile(r"\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)", re.IGNORECASE)
_TRAILING_COMMA = re.compile(r",\s*+[]}]")
_TOKEN = re.compile(r'("[^"\\]*+(?:\\.[^"\\]*+)*+")\s*+(:)?|[{}]')


def read_body(body: bytes, limits: Limits) -> Any:
    """The JSON in a body of UTF-8, UTF-16 or UTF-32, with or without a byte-order mark or gzip."""
    body = unpack(body, limits)
    refuse_other_formats(body)
    if (encoding := json.detect_encoding(body)) != "utf-8":
        body = _decode(body, encoding).encode()
    skeleton = _checked_skeleton(body, limits)
    with suppress(orjson.JSONDecodeError):
        document = orjson.loads(body)
        # The quick parser drops repeated keys in silence; none was if each colon has its field.
        if _count_fields(document) == skeleton.count(b":"):
            return document
        del document
    return _parse_carefully(_decode(body, "utf-8"))


class Punctuation:
    """Reads the punctuation outside text from the chunks of a UTF-8 body, in their order.

    `values` is about how many numbers' worth of memory those chunks would take once parsed.
    """

    def __init__(self) -> None:
        self.values = 0
        self._in_text = 0
        self._open_escape = b""

    def read(self, chunk: bytes) -> bytes:
        chunk = self._open_escape + chunk
        if b"\\" in chunk:
            chunk = chunk.replace(b"\\\\", b"").replace(b'\\"', b"")
        self._open_escape = b"\\" if chunk.endswith(b"\\") else b""
        marks = chunk.translate(None, _PLAIN_BYTES)
        quotes = marks.count(b'"')
        if quotes or self._in_text:
            marks = b"".join(marks.replace(b'""', b"").split(b'"')[self._in_text :: 2])
        self._in_text ^= quotes % 2
        # Both brackets of a container are among the marks already.
        containers = marks.count(b"[") + marks.count(b"{")
        self.values += len(marks) + quotes + (CONTAINER_WEIGHT - 2) * containers
        return marks

    def check(self, limits: Limits) -> None:
        limits.check("max_values", self.values, "values in its body", "Send a smaller model", None)


def _decode(body: bytes, encoding: str) -> str:
    try:
        return body.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        name = encoding.upper().removesuffix("-SIG")
        _refuse(f"This is not {name} text", "Save the file as UTF-8.", before, len(before))


def _checked_skeleton(body: bytes, limits: Limits) -> bytes:
    """The punctuation outside text, which shows a body's size and depth before it is parsed."""
    punctuation, marks = Punctuation(), []
    for start in range(0, len(body), _CHUNK_BYTES):
        marks.append(punctuation.read(body[start : start + _CHUNK_BYTES]))
    punctuation.check(limits)
    skeleton = b"".join(marks)
    steps = memoryview(skeleton.translate(_DEPTH_STEPS, b",:")).cast("b")
    depth = max(accumulate(steps), default=0)
    limits.check("max_depth", depth, "nested lists and objects", "Remove the extra brackets", None)
    return skeleton


def _count_fields(value: Any) -> int:
    """The number of fields in all objects, but for any in a list that starts with a number."""
    if isinstance(value, dict):
        return len(value) + sum(map(_count_fields, value.values()))
    if isinstance(value, list) and value and type(value[0]) not in (float, int):
        return sum(map(_count_fields, value))
    return 0


def _parse_carefully(text: str) -> Any:
    """Finds repeated keys, and reads the bare Infinity and NaN that Python's json writes."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            _refuse_repeated_key(text)
        return fields

    try:
        document = json.loads(text, object_pairs_hook=unique, parse_int=_integer)
    except json.JSONDecodeError as error:
        _refuse(error.msg.removesuffix(" at"), _remedy(text, error.pos), text, error.pos)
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
