"""/v1/sweep: the measures at many values of one number."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from fluidq.schemas.measures import MEASURES
from fluidq.schemas.planning import Measure, SweepRequest
from fluidq.schemas.problem import ProblemError, pointer
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.measure import method_for, read_measure
from fluidq.service.queues.parameter import Parameter
from fluidq.service.queues.protocols import Distribution
from fluidq.service.queues.routing import Route
from fluidq.service.queues.stacking import Work, alone, in_stacks
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import as_problems, notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.service.wire.writing import checked
from fluidq.solver.systems.solution import Summary


def run(request: SweepRequest, context: Context) -> Payload:
    limits, count = context.limits, len(request.values)
    limits.check("max_sweep_values", count, "values", "Split the sweep", ("values",))
    parameter = Parameter.find(request.model, request.vary, context.units.drain_times)
    values = [math.inf if value is None else value for value in request.values]
    route = context.silent().route(method_for(request.measure, request.method))
    points: list[Payload] = []
    outcomes = (
        _outcomes(parameter, values, route)
        if request.measure is None
        else (_aimed_outcome(parameter, value, request.measure, route) for value in values)
    )
    for value, outcome in zip(values, outcomes, strict=True):
        points.append({"value": parameter.shown(value), **outcome})
        context.progress(len(points) / count)
    _check_model_itself(parameter, points, route)
    return {"unit": context.units.label(parameter.dimension), "points": points, "warnings": []}


def rows(request: SweepRequest, context: Context) -> Rows:
    """A row for each value, and a column for each measure that applies at any."""
    answer = run(request, context)
    points, unit = answer["points"], answer["unit"]
    measures = [point.get("measures", {}) for point in points]
    names = [name for name in MEASURES if any(row.get(name) is not None for row in measures)]
    aim = ["achieved"] if request.measure and not isinstance(request.measure, str) else []
    yield [f"value ({unit})" if unit else "value", *aim, *names, "warnings", "error", "detail"]
    for point, row in zip(points, measures, strict=True):
        error = point.get("error", {})
        yield [
            "inf" if point["value"] == math.inf else point["value"],
            *map(point.get, aim),
            *map(row.get, names),
            " ".join(warning["detail"] for warning in point.get("warnings", ())),
            error.get("code"),
            error.get("detail"),
        ]


def _outcomes(parameter: Parameter, values: Sequence[float], route: Route) -> Iterator[Payload]:
    shared = _shared_solves(parameter, values, route) if parameter.path == ("buffer",) else None
    if shared is None:
        return in_stacks(_work(parameter, value, route) for value in values)
    return (
        _point(summary) if summary else alone(_work(parameter, value, route))
        for value, summary in zip(values, shared, strict=True)
    )


def _work(parameter: Parameter, value: float, route: Route) -> Work[Payload]:
    try:
        with as_problems():
            yield (queue := route.queue(parameter.set_to(value)))
            return _point(route.answer(queue, lambda q: q.solve()))
    except ProblemError as error:
        return {"error": error.problem.model_dump()}


def _point(answer: Distribution | Summary) -> Payload:
    return {"measures": checked(answer.measures), "warnings": notices(answer.warnings)}


def _aimed_outcome(parameter: Parameter, value: float, measure: Measure, route: Route) -> Payload:
    try:
        with as_problems(("measure",)):
            queue = route.queue(parameter.set_to(value))
            reading = route.answer(queue, partial(read_measure, measure))
            stationary = {"measures": checked(reading.measures)} if reading.measures else {}
            return {"achieved": reading.figure, **stationary, "warnings": notices(reading.warnings)}
    except ProblemError as error:
        return {"error": error.problem.model_dump()}


def _shared_solves(
    parameter: Parameter, buffers: Sequence[float], route: Route
) -> Iterator[Summary | None] | None:
    largest = max(filter(math.isfinite, buffers), default=0)
    try:
        with as_problems():
            return route.queue(parameter.set_to(largest)).at_buffers(buffers)
    except ProblemError:
        return None


def _check_model_itself(parameter: Parameter, points: Sequence[Payload], route: Route) -> None:
    """Refuses the request if every point fails with an error that the model has as it was sent."""
    first = points[0].get("error")
    if not first or any(point.get("error") != first for point in points):
        return
    if [fault["pointer"] for fault in first["errors"]] == [pointer(("model", *parameter.path))]:
        return
    try:
        with as_problems():
            route.queue(parameter.model)
    except ProblemError as error:
        if error.problem.model_dump() == first:
            raise


HANDLER = Handler(
    description="The measures at each of many values of one number in the model. A value that "
    "has no answer gets a problem of its own, and spoils no other. As CSV: a row for each value.",
    run=run,
    rows=rows,
    examples={
        "Loss against the buffer": {
            "model": {"generator": [[-1, 1], [2, -2]], "inflow": [0, 2], "outflow": 1},
            "vary": "/buffer",
            "values": [1, 2, 4, 8, 16],
        },
    },
)
