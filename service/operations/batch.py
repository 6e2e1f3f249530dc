"""/v1/batch: many solves, each with its own answer or its own problem."""

from orjson import Fragment

from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Request, Units
from fluidq.schemas.solve import SolveRequest
from fluidq.service.logs import log_fault
from fluidq.service.operations import solve
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.stacking import Work, in_stacks
from fluidq.service.stages.context import Context
from fluidq.service.stages.pipeline import staged
from fluidq.service.wire.batch_parts import check_answer_bytes, check_request_count
from fluidq.service.wire.failures import internal_error
from fluidq.service.wire.payload import Payload
from fluidq.service.wire.reading import checked_request
from fluidq.service.wire.writing import write_json

_SOLVE = OPERATIONS["solve"]


def run(request: BatchRequest, context: Context) -> Payload:
    limits, count = context.limits, len(request.requests)
    check_request_count(request, limits)
    own, done, size = Context(limits), 0, 0

    def counted(item: Request | Exception) -> Work[Fragment]:
        nonlocal done, size
        result = yield from _work(item, own)
        done, size = done + 1, size + len(result)
        check_answer_bytes(size, limits)
        context.progress(done / count)
        return Fragment(result)

    # Checking them all in a row, before any is solved, keeps the processor's caches warm.
    items = [_checked(_with_units(document, request.units)) for document in request.requests]
    return {"results": list(in_stacks(map(counted, items)))}


def _with_units(document: object, units: Units | None) -> object:
    if units and isinstance(document, dict) and document.get("units") in (None, [], {}):
        return document | {"units": units.model_dump()}
    return document


def _checked(document: object) -> Request | Exception:
    try:
        return checked_request(_SOLVE, document)
    except Exception as fault:
        return fault


def _work(item: Request | Exception, context: Context) -> Work[bytes]:
    try:
        if isinstance(item, Exception):
            raise item
        with staged(_SOLVE, item, context) as plain:
            assert isinstance(plain.request, SolveRequest)
            payload = yield from solve.work(plain.request, plain.context)
            return write_json(plain.answer(payload))
    except ProblemError as error:
        problem = error.problem
    except Exception:
        log_fault()
        problem = internal_error().problem
    return write_json({"error": problem.model_dump()})


HANDLER = Handler(
    description="Many solves in one request, which is much quicker than sending each alone. A "
    "request that has no answer gets a problem of its own, and spoils no other.",
    run=run,
    examples={
        "Two links": {
            "requests": [
                {
                    "model": {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": speed},
                    "curves": {"levels": [1, 10]},
                    "coefficients": False,
                }
                for speed in (1, 1.5)
            ]
        },
    },
)
