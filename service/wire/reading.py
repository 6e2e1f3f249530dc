"""From a body to a checked request, and from there to its cache key."""

from pydantic import ValidationError

from fluidq import solver
from fluidq.schemas.base import Input
from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import JSON, Operation
from fluidq.service.wire.body import read_body
from fluidq.service.wire.failures import field_problem


def read_request(operation: Operation, body: bytes, limits: Limits) -> Input:
    """The request in `body`. The rules of the model's mathematics are checked when it is run."""
    document = read_body(body, limits)
    try:
        return operation.request.model_validate(document)
    except ValidationError as error:
        raise field_problem(error) from None


def cache_key(operation: Operation, request: Input, media_type: str = JSON) -> str:
    """Equal for requests that differ only in spelling, and so get the same bytes in answer.

    It covers the model as it was given: one `model_hash` can come with different warnings.
    """
    return f"{operation.name}:{solver.VERSION}:{digest([media_type, request])}"
