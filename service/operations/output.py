"""/v1/output: the rate that leaves, and the busy and idle periods."""

import numpy as np

from fluidq.schemas.output import OutputRequest
from fluidq.service.operations.curve_table import curve_table
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.models import model_hash
from fluidq.service.queues.protocols import Queue
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver.output import Output


def run(request: OutputRequest, context: Context) -> Payload:
    queue, answer = _answer(request, context)
    return {
        "model_hash": model_hash(request.model, queue),
        **vars(answer),
        "warnings": notices(answer.warnings),
    }


def rows(request: OutputRequest, context: Context) -> Rows:
    """The periods' distributions if there are times, and otherwise that of the rate."""
    _, answer = _answer(request, context)
    if not request.times:
        table = np.array([(each.rate, each.probability) for each in answer.rates])
        return curve_table(["rate", "probability"], [table], answer.warnings)
    columns = {"time": answer.times}
    for name, period in (("busy", answer.busy_period), ("idle", answer.idle_period)):
        if period.cdf is not None and period.cdf_error is not None:
            columns |= {f"{name}_cdf": period.cdf, f"{name}_cdf_error": period.cdf_error}
    return curve_table(list(columns), list(columns.values()), answer.warnings)


def _answer(request: OutputRequest, context: Context) -> tuple[Queue, Output]:
    queue = context.route().queue(request.model)
    context.limits.check_points(len(request.times), queue.size, ("times",))
    return queue, queue.output(request.times)


HANDLER = Handler(
    description="What leaves a first-order queue with flows in the long run: the distribution of "
    "its rate, and of the periods in which the buffer is not empty (busy) and empty (idle). "
    "As CSV: the periods if there are times, and otherwise the rates.",
    run=run,
    rows=rows,
    examples={
        "One source on a link": {
            "model": {
                "type": "multiplexer",
                "sources": [{"peak_rate": 4, "on": 1, "off": 4}],
                "capacity": 2,
            },
            "times": [0.5, 3, 20],
        },
    },
)
