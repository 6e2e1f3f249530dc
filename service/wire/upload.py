"""A trace's file sent as the body, with the other fields in the query."""

import json
import re
from collections.abc import Sequence
from typing import Any

import orjson

from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import Operation
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.query import query_fields, request_of
from fluidq.schemas.traces import file_fields

_TELLING_KEY = re.compile(
    r'"(traces?|intervals|Datapoints|MetricDataResults|meta|results?|data|errorType|metric|fields)"'
    r"\s*:|\}\s*\n\s*\{"
)


def as_request(
    operation: Operation, body: bytes, query: Sequence[tuple[str, str]], limits: Limits
) -> bytes:
    """The JSON request that a file and a query stand for. A request is passed on as it is."""
    if is_request(body):
        if query:
            detail = "The body is a request, which holds all its fields. Move this one into it."
            raise ProblemError.of("invalid_model", detail, (query[0][0][:200],))
        return body
    request = request_of(operation, query)
    request["trace"] |= file_fields(body)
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
    key = _TELLING_KEY.search(body[: 2**20].decode(encoding, "ignore"))
    return key is None or key[0].startswith('"trace')


def query_parameters(operation: Operation) -> list[dict[str, Any]]:
    """For the OpenAPI document."""
    return [
        {"name": name, "in": "query", "description": f"With a file as the body. {field.meaning}"}
        | {"schema": {"type": "string"}}
        for name, field in query_fields(operation).items()
    ]
