"""A file for each row of `schemas.operations`, whose `HANDLER` computes the answer."""

from functools import cache
from importlib import import_module
from typing import Any

from fluidq.schemas.base import Input
from fluidq.schemas.operations import CSV, JSON, Operation
from fluidq.schemas.problem import ProblemError
from fluidq.service.wire.failures import as_problems
from fluidq.service.wire.handler import Context, Handler
from fluidq.service.wire.writing import write_csv, write_json


@cache
def handler_of(operation: Operation) -> Handler[Any]:
    handler: Handler[Any] = import_module(f"{__name__}.{operation.identifier}").HANDLER
    return handler


def respond(
    operation: Operation, request: Input, context: Context, media_type: str = JSON
) -> bytes:
    """Runs an operation and writes its answer as one of `operation.media_types`."""
    handler = handler_of(operation)
    with as_problems(operation.request.model_fields):
        if media_type != CSV:
            return write_json(handler.run(request, context))
        if handler.rows is None:
            detail = f"The answer of {operation.name} is not a table. Ask for JSON."
            raise ProblemError.of("unsupported", detail)
        return write_csv(handler.rows(request, context))
