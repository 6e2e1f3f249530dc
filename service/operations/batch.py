"""/v1/batch: many solves, each with its own answer or its own problem."""

from orjson import Fragment

from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Units
from fluidq.service.operations import respond
from fluidq.service.wire.handler import Context, Handler, Payload
from fluidq.service.wire.reading import checked_request
from fluidq.service.wire.writing import write_json

_SOLVE = OPERATIONS["solve"]
# The most that a number takes, with its comma.
_VALUE_BYTES = 25


def run(request: BatchRequest, context: Context) -> Payload:
    limits, count = context.limits, len(request.requests)
    limits.check("max_batch_requests", count, "requests", "Split the batch", ("requests",))
    results, size = [], 0
    for document in request.requests:
        result = _result(_with_units(document, request.units), Context(limits))
        _check_size(size := size + len(result), limits)
        results.append(Fragment(result))
        context.progress(len(results) / count)
    return {"results": results}


def _with_units(document: object, units: Units | None) -> object:
    if units and isinstance(document, dict) and document.get("units") in (None, [], {}):
        return document | {"units": units.model_dump()}
    return document


def _result(document: object, context: Context) -> bytes:
    try:
        return respond(_SOLVE, checked_request(_SOLVE, document), context)
    except ProblemError as error:
        return write_json({"error": error.problem.model_dump()})


def _check_size(size: int, limits: Limits) -> None:
    remedy = 'Split the batch, or give each request "curves": null and "coefficients": false'
    what = "or more values in its response"
    limits.check("max_values", size // _VALUE_BYTES, what, remedy, ("requests",))


_MEASURES_ONLY = {"curves": False, "coefficients": False}

HANDLER = Handler(
    description="Many solves in one request, which is much quicker than sending each alone. A "
    "request that has no answer gets a problem of its own, and spoils no other.",
    run=run,
    examples={
        "Two links": {
            "requests": [
                {
                    "model": {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": speed},
                    **_MEASURES_ONLY,
                }
                for speed in (1, 1.5)
            ]
        },
    },
)
