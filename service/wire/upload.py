"""A trace's file sent as the body, with the other fields in the query."""

import json
import re
from collections.abc import Sequence
from typing import Any

import orjson

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import ProblemError, quoted
from fluidq.schemas.request import Units
from fluidq.schemas.traces import Trace, file_fields
from fluidq.schemas.wording import suggest

_CONTENTS = ("values", "times", "text", "file")
_TELLING_KEY = re.compile(r'"(trace|intervals|Datapoints|MetricDataResults|meta|result)"\s*:')


def as_request(
    operation: Operation, body: bytes, query: Sequence[tuple[str, str]], limits: Limits
) -> bytes:
    """The JSON request that a file and a query stand for. A request is passed on as it is."""
    if is_request(body):
        if query:
            detail = "The body is a request, which holds all its fields. Move this one into it."
            raise ProblemError.of("invalid_model", detail, (query[0][0][:200],))
        return body
    request: dict[str, Any] = {"trace": file_fields(body)}
    places = _places(operation)
    for name, value in query:
        if name not in places:
            detail = f"There is no field {quoted(name)} in the query. {suggest(name, places)}"
            raise ProblemError.of("invalid_model", detail, (name[:200],))
        owner, key = places[name][:2]
        fields = request.setdefault(owner, {}) if owner else request
        if key == "quantiles":
            fields.setdefault(key, []).extend(value.split(","))
        elif fields.setdefault(key, value) != value:
            detail = "This field is given twice in the query. Keep one."
            raise ProblemError.of("invalid_model", detail, (owner, key) if owner else (key,))
    written = orjson.dumps(request)
    remedy = "Send fewer rows or columns"
    limits.check("max_body_bytes", len(written), "bytes as JSON", remedy, ("trace",))
    return written


def is_request(body: bytes) -> bool:
    """Whether this is a JSON object, and no monitoring export."""
    encoding = json.detect_encoding(body)
    if not body[:1024].decode(encoding, "ignore").lstrip().startswith("{"):
        return False
    # Inside a request's text, an export's keys have a backslash before their quotes.
    key = _TELLING_KEY.search(body.decode(encoding, "ignore"))
    return key is None or key[1] == "trace"


def query_parameters(operation: Operation) -> list[dict[str, Any]]:
    """For the OpenAPI document."""
    return [
        {"name": name, "in": "query", "description": text, "schema": {"type": "string"}}
        for name, (_, _, text) in _places(operation).items()
    ]


def _places(operation: Operation) -> dict[str, tuple[str, str, str]]:
    """By name in the query: the object that holds the field, its name there, and what it is."""
    owners = (("trace", "", Trace), ("", "", operation.request), ("units", "units.", Units))
    return {
        prefix + name: (owner, name, f"With a file as the body. {field.description}")
        for owner, prefix, schema in owners
        for name, field in schema.model_fields.items()
        if name not in (*_CONTENTS, "trace", "units")
    }
