"""/v1/delay: how long an admitted drop of fluid waits."""

import numpy as np

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.limits import Limits
from fluidq.schemas.problem import ProblemError
from fluidq.schemas.times import DelayRequest
from fluidq.service.operations.curve_table import curve_table, require_times
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.models import model_hash
from fluidq.service.queues.parts import chosen_part
from fluidq.service.queues.protocols import Queue
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver import InvalidModelError
from fluidq.solver.delay import Delay


def run(request: DelayRequest, context: Context) -> Payload:
    def payload(queue: Queue) -> Payload:
        answer = _answer(request, queue, context.limits)
        cdf, ccdf = answer.tails(request.times)
        errors = answer.errors(request.times)
        return {
            "model_hash": model_hash(request.model, queue),
            "mean": answer.mean,
            "times": request.times,
            "cdf": cdf,
            "ccdf": ccdf,
            **({} if errors is None else {"ccdf_error": errors}),
            "quantiles": _quantiles(answer, request.quantiles),
            "diagnostics": answer.solution.diagnostics,
            "warnings": notices(answer.solution.warnings),
        }

    route = context.route(request.method)
    return route.answer(route.queue(request.model), payload)


def _quantiles(answer: Delay, shares: list[float]) -> list[Payload]:
    times = answer.quantiles(shares)
    columns = {"probability": shares, "time": times.tolist()}
    if (errors := answer.quantile_errors(shares, times)) is not None:
        columns["error"] = errors.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def rows(request: DelayRequest, context: Context) -> Rows:
    def table(queue: Queue) -> Rows:
        answer = _answer(request, queue, context.limits)
        columns = [np.array(request.times), *answer.tails(request.times)]
        if (errors := answer.errors(request.times)) is not None:
            columns.append(errors)
        header = ["time", "cdf", "ccdf", "ccdf_error"][: len(columns)]
        return curve_table(header, columns, answer.solution.warnings)

    require_times(request.times)
    route = context.route(request.method)
    return route.answer(route.queue(request.model), table)


def _answer(request: DelayRequest, queue: Queue, limits: Limits) -> Delay:
    limits.check_points(len(request.times), queue.cost_in_states, ("times",))
    limits.check_points(len(request.quantiles), queue.cost_in_states, ("quantiles",))
    try:
        part = chosen_part(request, queue, of_delay=True)
    except InvalidModelError as error:
        raise ProblemError.of(error.code, error.detail, error.path) from None
    return queue.delay(part)


HANDLER = Handler(
    description="The first-in-first-out delay of an admitted drop of fluid. For first-order "
    "models with flows: a constant outflow with any buffer and thresholds, or a modulated one "
    "with an infinite buffer and one regime. With switches, as in an autoscaler, the waits are "
    "simulated and come with their errors. Also of one `class`, or at one `node`. "
    "As CSV: the distribution.",
    run=run,
    rows=rows,
    examples={
        "An on-off source on a link": {
            "model": {"generator": [[-1, 1], [3, -3]], "inflow": [0, 3], "outflow": 1},
            "times": [0, 1, 10],
            "quantiles": [0.5, 0.999],
        },
        "The lower of two priorities": {
            "model": EXAMPLES["strict-priority"].request["model"],
            "class": "data",
            "times": [0, 1, 10],
        },
    },
)
