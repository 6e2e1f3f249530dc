"""The request that the files and flags of `fluidq size` or `fluidq rank` stand for."""

import csv
from argparse import Namespace
from contextlib import suppress
from typing import Any

import orjson

from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.query import request_of
from fluidq.schemas.traces import file_fields
from fluidq.service.cli.arguments import BURSTS_FIELDS
from fluidq.service.cli.asking import ask, local_limits, read_file
from fluidq.service.cli.reporting import CommandError, Exit
from fluidq.service.cli.trace_flags import query_of
from fluidq.service.wire.body import read_body
from fluidq.service.wire.upload import is_request

Json = dict[str, Any]


def sizing_request(options: Namespace, files: dict[str, bytes]) -> Json:
    """`files` has their contents by name. One that holds a whole request takes flags too."""
    request = request_of(OPERATIONS[options.command], query_of(options))
    fields, first = request.pop("trace"), next(iter(files.values()))
    if options.current:
        request["current"] = _current(options.current)
    if options.bursts:
        given = {name: getattr(options, f"bursts_{name}") for name in BURSTS_FIELDS}
        given = {name: value for name, value in given.items() if value is not None}
        request["bursts"] = given | file_fields(read_file(options.bursts))
    if len(files) == 1 and is_request(first):
        document = read_body(first, local_limits())
        assert isinstance(document, dict)
        if fields and isinstance(document.get("trace"), dict):
            document["trace"] |= fields
        request = document | request
    else:
        traces = {name: fields | file_fields(content) for name, content in files.items()}
        request |= {"traces": traces} if len(files) > 1 else {"trace": fields | file_fields(first)}
        _in_seconds(request, next(iter(traces.values())), options)
    if options.check and request.get("current") is None:
        raise CommandError(Exit.BAD_INPUT, "--check needs the size in place. Give --current.")
    return request


def _in_seconds(request: Json, trace: Json, options: Namespace) -> None:
    """A plain interval is in seconds. That must not make a plain size one in bits, unnoticed."""
    units = request["units"] = {"time": "s"} | request.get("units", {})
    sizes = {name: request.get(name) for name in ("buffer", "capacity", "current", "steps")}
    plain = [name for name, value in sizes.items() if _has_plain_number(value)]
    if not plain or "amount" in units:
        return
    if options.command == "rank":
        trace = trace | {"series": "*"}
    read = orjson.loads(ask("trace", orjson.dumps({"trace": trace, "units": units}), options.url))
    if amount := read["units"]["amount"]:
        detail = f"The trace has a unit ({amount}), so give this one too, or --units-amount."
        raise CommandError(Exit.BAD_INPUT, f"--{plain[0]}: {detail}")


def _has_plain_number(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_plain_number, value.values() if isinstance(value, dict) else value))
    with suppress(ValueError):
        return isinstance(value, str) and any(0 < float(x) < float("inf") for x in value.split(","))
    return False


def _current(given: list[str]) -> str | dict[str, str]:
    """One size, NAME=SIZE for each link, or @FILE with a name and a size on each line."""
    if len(given) == 1 and "=" not in given[0] and not given[0].startswith("@"):
        return given[0]
    pairs: list[list[str]] = []
    for text in given:
        if text.startswith("@"):
            lines = read_file(text[1:]).decode("utf-8-sig", "replace").splitlines()
            rows = [row for row in csv.reader(lines) if any(row)]
            has_heading = bool(rows) and not rows[0][-1].strip()[:1].isdigit()
            pairs += rows[has_heading:]
        else:
            pairs.append(text.rsplit("=", 1))
    if any(len(pair) != 2 for pair in pairs):
        detail = "--current: Give one size, NAME=SIZE for each link, or @FILE of name,size lines."
        raise CommandError(Exit.BAD_INPUT, detail)
    return {name.strip(): size for name, size in pairs}
