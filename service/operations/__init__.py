"""A file for each row of `schemas.operations`, whose `HANDLER` computes the answer."""

from functools import cache
from importlib import import_module
from typing import Any

from fluidq.schemas.operations import CSV, JSON, Operation
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Request
from fluidq.service.operations.handler import Handler
from fluidq.service.stages.context import Context
from fluidq.service.stages.pipeline import staged
from fluidq.service.wire.writing import write_csv, write_json


@cache
def handler_of(operation: Operation) -> Handler[Any]:
    handler: Handler[Any] = import_module(f"{__name__}.{operation.identifier}").HANDLER
    return handler


def respond(
    operation: Operation, request: Request, context: Context, media_type: str = JSON
) -> bytes:
    """Runs an operation and writes its answer as one of `operation.media_types`."""
    handler = handler_of(operation)
    if media_type == CSV and handler.rows is None:
        detail = f"The answer of {operation.name} is not a table. Ask for JSON."
        raise ProblemError.of("unsupported", detail)
    with staged(operation, request, context, handler.run) as plain:
        if media_type == CSV and handler.rows:
            return write_csv(plain.table(handler.rows(plain.request, plain.context)))
        return write_json(plain.answer(handler.run(plain.request, plain.context)))


def respond_in_part(operation: Operation, request: Request, context: Context, span: range) -> bytes:
    """The results of one span of an operation that has `parts`, as a JSON list."""
    handler = handler_of(operation)
    assert handler.parts
    with staged(operation, request, context, handler.run) as plain:
        return write_json(handler.parts.run(plain.request, plain.context, span))
