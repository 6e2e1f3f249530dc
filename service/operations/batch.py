"""/v1/batch: many solves, each with its own answer or its own problem."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from orjson import Fragment

from fluidq.schemas.batch import BatchRequest
from fluidq.schemas.measures import MEASURES
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.request import Request, Units
from fluidq.schemas.solve import SolveRequest
from fluidq.schemas.spellings import unboxed
from fluidq.service.logs import log_fault
from fluidq.service.operations import solve
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.stacking import Work, in_stacks
from fluidq.service.stages.context import Context
from fluidq.service.stages.pipeline import staged
from fluidq.service.wire.batch_parts import check_answer_bytes, check_request_count
from fluidq.service.wire.failures import internal_error
from fluidq.service.wire.payload import Payload, Rows
from fluidq.service.wire.reading import checked_request
from fluidq.service.wire.writing import checked, write_json

_SOLVE = OPERATIONS["solve"]
_LONGEST_ID = 200
_COLUMNS = ("id", *MEASURES, "amount_unit", "time_unit", "warnings", "error", "detail")

Written = TypeVar("Written")


class _Item(NamedTuple):
    """One request, or the fault that was found in it. `label` holds its `id`, if it has one."""

    label: Payload
    request: Request | Exception


def run(request: BatchRequest, context: Context) -> Payload:
    results, size = [], 0
    for result in _results(_items(request, context), context, write_json):
        check_answer_bytes(size := size + len(result), context.limits)
        results.append(Fragment(result))
    return {"results": results}


def rows(request: BatchRequest, context: Context) -> Rows:
    """A row for each request. The columns are the same whatever the models are."""
    items = [
        _Item(label, each.model_copy(update={"curves": None, "coefficients": False}))
        if isinstance(each, Request)
        else _Item(label, each)
        for label, each in _items(request, context)
    ]
    return [_COLUMNS, *_results(items, context, partial(_row, request.units))]


def _row(table_units: Units | None, result: Payload) -> list[str | float | None]:
    cells = {"id": result.get("id")}
    if error := result.get("error"):
        cells |= {"error": error["code"], "detail": error["detail"]}
        return list(map(cells.get, _COLUMNS))
    units = result["units"] or {"amount": None, "time": None}
    if table_units and (
        units["time"] != (table_units.time or "s")
        or table_units.amount not in (None, units["amount"])
    ):
        detail = "The table is in the batch's units. Leave out either those, or this request's."
        raise ProblemError.of("unsupported", detail, ("units",))
    cells |= checked(result["measures"]) | {f"{kind}_unit": name for kind, name in units.items()}
    cells["warnings"] = " ".join(warning["detail"] for warning in result["warnings"])
    return list(map(cells.get, _COLUMNS))


def _items(request: BatchRequest, context: Context) -> list[_Item]:
    """Checking them all in a row, before any is solved, keeps the processor's caches warm."""
    check_request_count(request, context.limits)
    return [_item(document, request.units) for document in request.requests]


def _item(document: object, units: Units | None) -> _Item:
    label: Payload = {}
    try:
        if isinstance(document, dict):
            if "id" in document:
                document = dict(document)
                label = _label(unboxed(document.pop("id")))
            if units and document.get("units") in (None, [], {}):
                document = document | {"units": units.model_dump()}
        return _Item(label, checked_request(_SOLVE, document))
    except Exception as fault:
        return _Item(label, fault)


def _label(given: object) -> Payload:
    if given is None or given == []:
        return {}
    is_number = type(given) in (int, float) and abs(given) < 2**63  # type: ignore[arg-type]
    if is_number or (isinstance(given, str) and len(given) <= _LONGEST_ID):
        return {"id": given}
    detail = f"Give a number, or text of at most {_LONGEST_ID} characters."
    raise ProblemError.of("invalid_model", detail, ("id",))


def _results(
    items: Sequence[_Item], context: Context, write: Callable[[Payload], Written]
) -> Iterator[Written]:
    own = Context(context.limits)
    for done, result in enumerate(in_stacks(_work(item, own, write) for item in items), 1):
        context.progress(done / len(items))
        yield result


def _work(item: _Item, context: Context, write: Callable[[Payload], Written]) -> Work[Written]:
    try:
        if isinstance(item.request, Exception):
            raise item.request
        with staged(_SOLVE, item.request, context, solve.run) as plain:
            assert isinstance(plain.request, SolveRequest)
            payload = yield from solve.work(plain.request, plain.context)
            return write(item.label | plain.answer(payload))
    except ProblemError as error:
        problem = error.problem
    except Exception:
        log_fault()
        problem = internal_error().problem
    return write(item.label | {"error": problem.model_dump()})


HANDLER = Handler(
    description="Many solves in one request, which is much quicker than sending each alone. A "
    "request that has no answer gets a problem of its own, and spoils no other. As CSV: a row of "
    "measures for each request.",
    run=run,
    rows=rows,
    examples={
        "Two links": {
            "requests": [
                {
                    "id": f"speed {speed}",
                    "model": {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": speed},
                    "curves": {"levels": [1, 10]},
                    "coefficients": False,
                }
                for speed in (1, 1.5)
            ]
        },
    },
)
