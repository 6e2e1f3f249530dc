"""/v1/output: the rate that leaves, and the busy and idle periods."""

import numpy as np

from fluidq.schemas.limits import Limits
from fluidq.schemas.output import OutputRequest
from fluidq.service.queues.models import Queue, build_queue, model_hash
from fluidq.service.wire.curve_table import curve_table
from fluidq.service.wire.failures import notices
from fluidq.service.wire.handler import Context, Handler, Payload, Rows
from fluidq.solver.output import Output


def run(request: OutputRequest, context: Context) -> Payload:
    queue, answer = _answer(request, context.limits)
    return {
        "model_hash": model_hash(request.model, queue),
        **vars(answer),
        "warnings": notices(answer.warnings),
    }


def rows(request: OutputRequest, context: Context) -> Rows:
    """The periods' distributions if there are times, and otherwise that of the rate."""
    _, answer = _answer(request, context.limits)
    if not request.times:
        table = np.array([(each.rate, each.probability) for each in answer.rates])
        return curve_table(["rate", "probability"], [table], answer.warnings)
    columns = {"time": answer.times}
    for name, period in (("busy", answer.busy_period), ("idle", answer.idle_period)):
        if period.cdf is not None and period.cdf_error is not None:
            columns |= {f"{name}_cdf": period.cdf, f"{name}_cdf_error": period.cdf_error}
    return curve_table(list(columns), list(columns.values()), answer.warnings)


def _answer(request: OutputRequest, limits: Limits) -> tuple[Queue, Output]:
    queue = build_queue(request.model, limits)
    limits.check_points(len(request.times), queue.size, ("times",))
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
