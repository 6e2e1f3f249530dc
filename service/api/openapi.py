"""What the OpenAPI document says beyond what FastAPI can see.

The routes take bodies as bytes and send bytes, so their schemas come from the operations' table.
"""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from fluidq.schemas.jobs import Job
from fluidq.schemas.operations import CSV, JSON, OPERATIONS, Operation
from fluidq.schemas.problem import CODES, PROBLEM_MEDIA_TYPE, Problem
from fluidq.schemas.solve import SolveRequest
from fluidq.schemas.status import ExampleEntry, Health, Readiness
from fluidq.service.api.access import is_guarded
from fluidq.service.operations import handler_of
from fluidq.service.wire.upload import query_parameters

Json = dict[str, Any]
Responses = dict[int | str, Json]

_REFERENCE = "#/components/schemas/{model}"
_TEXT = {"type": "string"}
_DESCRIPTION = """\
Solves Markov-modulated fluid queues. Amounts, times and rates are text with a unit, such as
`"10 Mbit/s"`, or plain numbers in units of your own. States count from 0. A figure that does not
apply, or is infinite, is `null`.

Every error is `application/problem+json` (RFC 9457), with a stable `code` and a `detail` that
names the cause and the remedy. If the service has API keys, everything under `/v1` needs one.

For Postman, import [postman.json](postman.json), whose requests work as they come."""
_TAGS = {
    "Questions": "Post a model and get the answer, at once or as a job.",
    "Jobs": "Follow a request that was sent with `Prefer: respond-async`.",
    "Examples": "Requests to start from.",
    "Monitoring": "For probes and for Prometheus.",
}
_HEADERS = {
    "Cache-Status": "`fluidq; hit` or `fluidq; fwd=miss` (RFC 9211).",
    "Solver-Version": "Changes with any release in which an answer may change.",
    "Location": "Where the job can be followed.",
    "Retry-After": "Seconds to wait before asking again.",
}
_OF_ANSWERS = ("Cache-Status", "Solver-Version")
_CACHE_CONTROL = "`no-cache` forces a fresh solve. `no-store` keeps the answer out of the cache."
_IDEMPOTENCY_KEY = (
    "For a job: any text of your own. Sent again with the same request, it gives the same job."
)


def _schema(model: type[BaseModel]) -> Json:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def _response(description: str, content: dict[str, Json], *headers: str) -> Json:
    return {
        "description": description,
        "content": {media_type: {"schema": schema} for media_type, schema in content.items()},
        "headers": {
            name: {"description": _HEADERS[name], "required": True, "schema": _TEXT}
            for name in headers
        },
    }


def problems(*statuses: int) -> Responses:
    return {
        wanted: _response(
            "\n".join(
                f"- `{code}`: {title}."
                for code, (status, title) in CODES.items()
                if status == wanted
            ),
            {PROBLEM_MEDIA_TYPE: _schema(Problem)},
            *(["Retry-After"] if wanted == 503 else []),
        )
        for wanted in statuses
    }


def _request_header(name: str, description: str) -> Json:
    return {"name": name, "in": "header", "description": description, "schema": _TEXT}


def describe_operation(operation: Operation) -> Json:
    """The arguments that document an operation's route."""
    content = {JSON: _schema(operation.response)} | ({CSV: _TEXT} if operation.has_csv else {})
    responses: Responses = {200: _response("The answer.", content, *_OF_ANSWERS)}
    parameters = [_request_header("Cache-Control", _CACHE_CONTROL)]
    if operation.can_be_job:
        parameters.append(_request_header("Prefer", "`respond-async` makes the request a job."))
        parameters.append(_request_header("Idempotency-Key", _IDEMPOTENCY_KEY))
        responses[202] = _response("The job was accepted.", {JSON: _schema(Job)}, *_HEADERS)
    handler = handler_of(operation)
    examples = {name: {"summary": name, "value": body} for name, body in handler.examples.items()}
    bodies: Json = {JSON: {"schema": _schema(operation.request), "examples": examples}}
    if operation.takes_file:
        bodies["application/octet-stream"] = {"schema": _TEXT | {"format": "binary"}}
        parameters += query_parameters(operation)
    return {
        "name": operation.identifier,
        "summary": operation.summary,
        "description": handler.description,
        "responses": responses | problems(400, 401, 413, 422, 503, 504),
        "openapi_extra": {
            "parameters": parameters,
            "requestBody": {"required": True, "content": bodies},
        },
    }


_ANY_ANSWER = {"anyOf": [_schema(op.response) for op in OPERATIONS.values() if op.can_be_job]}

EXAMPLE_REQUEST: Responses = {200: _response("The request.", {JSON: _schema(SolveRequest)})}
JOB_RESULT: Responses = {
    200: _response("The answer.", {JSON: _ANY_ANSWER, CSV: _TEXT}, *_OF_ANSWERS),
    202: _response("The job has not ended yet.", {JSON: _schema(Job)}, "Retry-After"),
    **problems(400, 409, 422, 504),
}


def install(app: FastAPI) -> None:
    """Have the application serve the completed document."""
    app.description = _DESCRIPTION
    app.openapi_tags = [{"name": name, "description": text} for name, text in _TAGS.items()]
    outline = app.openapi
    app.openapi = cache(lambda: _complete(outline()))  # type: ignore[method-assign]


def _complete(document: Json) -> Json:
    models: list[type[BaseModel]] = [Job, Problem, Health, Readiness, ExampleEntry]
    models += [m for op in OPERATIONS.values() for m in (op.request, op.response)]
    _, schemas = models_json_schema([(m, "validation") for m in models], ref_template=_REFERENCE)
    for schema in schemas["$defs"].values():
        _describe_defaults(schema)
    key = {"type": "http", "scheme": "bearer", "description": "One of `FLUIDQ_API_KEYS`."}
    document["components"] = {"schemas": schemas["$defs"], "securitySchemes": {"key": key}}
    for path, methods in document["paths"].items():
        for method in methods.values():
            if is_guarded(path):
                method["security"] = [{"key": []}, {}]
            # FastAPI adds an error of its own to any route with a parameter; ours never send it.
            if JSON in method["responses"].get("422", {}).get("content", {}):
                del method["responses"]["422"]
    _order_unions(document, schemas["$defs"])
    return document


def _describe_defaults(schema: Json) -> None:
    """Tell defaults in words. Given the keyword, openapi-typescript makes the field required,
    and openapi-python-client leaves out any route where its value is an object.
    """
    for field in schema.get("properties", {}).values():
        default, text = field.pop("default", None), field.get("description", "")
        if isinstance(default, str | int | float) and "default" not in text.lower():
            field["description"] = f"{text} Default: `{json.dumps(default)}`.".lstrip()


def _order_unions(node: object, schemas: Json) -> None:
    """Put the member that requires the most fields first. A generated client reads an object as
    the first member whose required fields it has, and drops its other fields in silence.
    """

    def required(member: Json) -> int:
        name = member.get("$ref", "").rpartition("/")[2]
        return len(schemas.get(name, {}).get("required", ()))

    if isinstance(node, dict):
        node.get("anyOf", []).sort(key=required, reverse=True)
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            _order_unions(child, schemas)
