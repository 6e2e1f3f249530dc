"""/v1/passage: which of two levels is hit first, and when."""

from fluidq.schemas.times import PassageRequest
from fluidq.service.operations.curve_table import curve_table, require_times
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.matrix import start_state
from fluidq.service.queues.models import model_hash
from fluidq.service.queues.protocols import Queue
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver.passage import Passage


def run(request: PassageRequest, context: Context) -> Payload:
    queue, answer = _answer(request, context)
    return {
        "model_hash": model_hash(request.model, queue),
        "states": queue.labels,
        **vars(answer),
        "warnings": notices(answer.warnings),
    }


def rows(request: PassageRequest, context: Context) -> Rows:
    require_times(request.times)
    _, answer = _answer(request, context)
    columns = [answer.times, answer.cdf, answer.cdf_error]
    return curve_table(["time", "cdf", "cdf_error"], columns, answer.warnings)


def _answer(request: PassageRequest, context: Context) -> tuple[Queue, Passage]:
    queue = context.route().queue(request.model)
    context.limits.check_points(len(request.times), 1, ("times",))
    state = start_state(request.start_state, queue.labels)
    level, lower, upper = request.start_level, request.lower, request.upper
    return queue, queue.passage(level, state, lower=lower, upper=upper, times=request.times)


HANDLER = Handler(
    description="Busy periods, draining and filling times, and journeys to one level that avoid "
    "another: which target is hit first, the mean time by state, and the time's distribution. "
    "As CSV: the distribution.",
    run=run,
    rows=rows,
    examples={
        "A busy period": {
            "model": {"generator": [[-1, 1], [3, -3]], "rates": [-1, 2]},
            "start_level": 0,
            "start_state": 1,
            "lower": 0,
            "times": [0.5, 2, 10],
        },
        "The time to a rare overflow": {
            "model": {"generator": [[-1, 1], [3, -3]], "rates": [-1, 2], "buffer": 60},
            "start_level": 0,
            "start_state": 0,
            "upper": 60,
            "times": [3600, 86400],
        },
    },
)
