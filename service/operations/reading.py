"""From a body to a checked request, and from there to its cache key."""

from pydantic import ValidationError

import solver
from schemas.canonical import digest
from schemas.limits import Limits
from service.operations.body import read_body
from service.operations.failures import field_problem
from service.operations.operation import JSON, Operation, Request


def read_request(operation: Operation[Request], body: bytes, limits: Limits) -> Request:
    """The request in `body`. The rules of the model's mathematics are checked when it is run."""
    document = read_body(body, limits)
    try:
        return operation.request.model_validate(document)
    except ValidationError as error:
        raise field_problem(error) from None


def cache_key(operation: Operation[Request], request: Request, media_type: str = JSON) -> str:
    """Equal for requests that differ only in spelling, and so get the same bytes in answer.

    It covers the model as it was given: one `model_hash` can come with different warnings.
    """
    return f"{operation.name}:{solver.VERSION}:{digest([media_type, request])}"
