"""/v1/replay: the queue run once on a trace."""

import math

from fluidq.schemas.trace_operations import ReplayMeasures, ReplayRequest
from fluidq.service.operations.episodes import when_lost
from fluidq.service.operations.handler import Handler
from fluidq.service.operations.trace import EXAMPLE
from fluidq.service.stages.context import Context
from fluidq.service.stages.trace_warnings import coarse_samples
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload
from fluidq.solver.traces import replay


def run(request: ReplayRequest, context: Context) -> Payload:
    measured = context.traces["trace",]
    context.limits.check_points(len(request.quantiles), 1, ("quantiles",))
    buffer = math.inf if request.buffer is None else request.buffer
    answer = replay(measured.trace, request.capacity, buffer)
    warnings = [
        *measured.warnings(),
        *answer.warnings,
        *coarse_samples(measured, buffer / request.capacity),
    ]
    levels = answer.quantiles(request.quantiles).tolist() if request.quantiles else []
    return {
        "measures": {name: getattr(answer, name) for name in ReplayMeasures.model_fields},
        "quantiles": [
            {"probability": probability, "level": level}
            for probability, level in zip(request.quantiles, levels, strict=True)
        ],
        **when_lost(measured, answer.lost),
        "warnings": notices(warnings, root=()),
    }


HANDLER = Handler(
    description="The queue run once from empty on a trace, at a steady rate in each interval. "
    "It is exact for that trace, and says nothing of what the trace did not show.",
    run=run,
    examples={
        "A link of 30 Mbit/s": {"trace": EXAMPLE, "capacity": "30 Mbit/s", "buffer": "500 ms"},
    },
)
