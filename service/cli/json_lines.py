"""`fluidq batch` on JSON Lines: a request on each line, and its result on a line of its own."""

import json
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

import orjson

from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.service.cli.asking import ask, local_limits, reporting_problems
from fluidq.service.cli.reporting import Exit, say
from fluidq.service.wire.body import read_body
from fluidq.service.wire.compression import unpack

# So many go in one batch. With curves, their answer stays well within the limits.
_LINES = 2000

Line = tuple[int, bytes]
Result = dict[str, Any]


def is_json_lines(body: bytes) -> bool:
    """Anything else is a whole batch: one object with `requests`, or a first line left open."""
    first = next((line for _, line in _lines(body)), b"")
    return first.endswith(b"}") and b'"requests"' not in first


def as_one_batch(body: bytes) -> bytes:
    """Each request keeps its line, so that a fault is told with the right number."""
    lines = dict(_lines(body))
    last = max(lines)
    rows = (lines.get(n, b"") + b"," * (n in lines and n < last) for n in range(1, last + 1))
    return b'{"requests":[%b]}' % b"\n".join(rows)


def answer_lines(body: bytes, url: str | None) -> Exit:
    limits, lines = local_limits(), _lines(body)
    failed: list[tuple[int, str]] = []
    warned: list[tuple[int, str]] = []
    while part := list(islice(lines, min(_LINES, limits.max_batch_requests))):
        for (number, _), result in zip(part, _results(part, url, limits), strict=True):
            sys.stdout.buffer.write(orjson.dumps(result) + b"\n")
            if "error" in result:
                failed.append((number, result["error"]["detail"]))
            elif result["warnings"]:
                warned.append((number, result["warnings"][0]["detail"]))
        sys.stdout.flush()
    for what, remarks in (("no answer", failed), ("warnings", warned)):
        if remarks:
            number, detail = remarks[0]
            say(f"warning: {what} on {len(remarks)} of the lines.", f"Line {number}: {detail}")
    return Exit.OK


def _lines(body: bytes) -> Iterator[Line]:
    """Those that are not blank, in UTF-8 and with their numbers."""
    if body.startswith(b"\x1f\x8b"):
        with reporting_problems():
            body = unpack(body, local_limits())
    if (encoding := json.detect_encoding(body)) != "utf-8":
        body = body.decode(encoding, "replace").encode()
    stripped = enumerate(map(bytes.strip, body.split(b"\n")), start=1)
    return ((number, line) for number, line in stripped if line)


def _results(lines: list[Line], url: str | None, limits: Limits) -> list[Result]:
    """A line that is not JSON would spoil the whole body, so it is answered here."""
    faults = [_fault(*line, limits) for line in lines]
    sound = b",".join(line for (_, line), fault in zip(lines, faults, strict=True) if not fault)
    with reporting_problems():
        answers = iter(orjson.loads(ask("batch", b'{"requests":[%b]}' % sound, url))["results"])
    return [fault or next(answers) for fault in faults]


def _fault(number: int, line: bytes, limits: Limits) -> Result | None:
    try:
        if isinstance(read_body(line, limits), dict):
            return None
        problem = ProblemError.of("invalid_model", 'Give one request, {"model": {...}}.').problem
    except ProblemError as error:
        problem = error.problem
    if problem.line:
        problem.detail = problem.detail.replace(f"at line {problem.line},", f"at line {number},", 1)
        problem.line = number
    return {"error": problem.model_dump()}
