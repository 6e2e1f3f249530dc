"""From a body to a checked request, and from there to its cache key."""

import json

from pydantic import ValidationError

from fluidq import solver
from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.canonical import digest
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import JSON, Operation
from fluidq.schemas.problem import Location
from fluidq.schemas.quantities import Quantity, reading_request
from fluidq.schemas.request import Request
from fluidq.schemas.request_tree import map_numbers
from fluidq.schemas.traces import Trace
from fluidq.schemas.units import Dimension
from fluidq.service.wire.body import read_body
from fluidq.service.wire.failures import field_problem


def read_request(operation: Operation, body: bytes, limits: Limits) -> Request:
    """The request in `body`. The rules of the model's mathematics are checked when it is run."""
    return checked_request(operation, read_body(body, limits))


def checked_request(operation: Operation, document: object) -> Request:
    try:
        with reading_request() as reading:
            request = operation.request.model_validate(document)
    except ValidationError as error:
        raise field_problem(error) from None
    if reading.needs_conversion:
        request._needs_conversion = True
    return request


def cache_key(operation: Operation, request: Request, media_type: str = JSON) -> str:
    """Equal for requests that differ only in spelling, and so get the same bytes in answer.

    It covers the model as it was given: one `model_hash` can come with different warnings.
    """
    if isinstance(request, BatchRequest):
        # Its requests are not read yet, so only their text can tell which are the same.
        text = json.dumps(request.requests, sort_keys=True)
        return f"{operation.name}:{solver.VERSION}:{digest([media_type, request.units, text])}"
    if request._needs_conversion:
        request = map_numbers(request, _with_unit)
    return f"{operation.name}:{solver.VERSION}:{digest([media_type, request])}"


def _with_unit(value: object, _at: Location = (), _dimension: Dimension | None = None) -> object:
    """What tells a quantity from the plain number that it was typed with."""
    if isinstance(value, Quantity):
        return f"{value.exact} {value.unit.base} {value.unit.dimension!r}"
    if not isinstance(value, Trace):
        return value
    fields = {"interval": _with_unit(value.interval)}
    for name, items in (("values", value.values), ("times", value.times)):
        if items and not set(map(type, items)) <= {float, str}:
            fields[name] = repr([_with_unit(item) for item in items])
    return value.model_copy(update=fields)
