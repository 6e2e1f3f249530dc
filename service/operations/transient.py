"""/v1/transient: the distribution of the level at given times."""

import numpy as np

from fluidq.schemas.transient import TransientRequest
from fluidq.schemas.units import AMOUNT
from fluidq.service.operations.curve_table import curve_table
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.matrix import start_state
from fluidq.service.queues.models import model_hash
from fluidq.service.queues.protocols import Queue
from fluidq.service.stages.context import Context
from fluidq.service.wire.failures import notices
from fluidq.service.wire.payload import Payload, Rows
from fluidq.solver.transient import Transient

_FIGURES = ("time", "mean", "prob_empty", "prob_full", "lost", "error")


def run(request: TransientRequest, context: Context) -> Payload:
    queue, answer = _answer(request, context)
    return {
        "model_hash": model_hash(request.model, queue),
        "states": queue.labels,
        **vars(answer),
        "warnings": notices(answer.warnings),
    }


def rows(request: TransientRequest, context: Context) -> Rows:
    """A row for each time, and a column for each figure that applies and for each level."""
    _, answer = _answer(request, context)
    points, unit = answer.points, context.units.label(AMOUNT)
    names = [name for name in _FIGURES if getattr(points[0], name) is not None]
    columns = [np.array([getattr(point, name) for point in points]) for name in (*names, "ccdf")]
    levels = (f"{level:.15g} {unit or ''}".strip() for level in answer.levels)
    return curve_table([*names, *(f"ccdf[{x}]" for x in levels)], columns, answer.warnings)


def _answer(request: TransientRequest, context: Context) -> tuple[Queue, Transient]:
    limits, times, levels = context.limits, request.times, request.levels
    queue = context.route().queue(request.model)
    limits.check_points(len(times), queue.size, ("times",))
    what = f"points ({len(times):,} times × {len(levels):,} levels)"
    limits.check("max_levels", len(times) * len(levels), what, "Ask for fewer", ("levels",))
    limits.check_points(len(levels), queue.size, ("levels",))
    level, state = request.start_level, start_state(request.start_state, queue.labels)
    return queue, queue.transient(
        times, levels, start_level=level, start_state=state, progress=context.progress
    )


HANDLER = Handler(
    description="The distribution of the level at given times after a given start, and the loss "
    "so far. For any model with a matrix form, stable or not. As CSV: a row for each time.",
    run=run,
    rows=rows,
    examples={
        "Ten seconds into an overload": {
            "model": {
                "type": "multiplexer",
                "sources": [{"count": 10, "peak_rate": "2 Mbit/s", "on": "1 s", "off": "1 s"}],
                "capacity": "9 Mbit/s",
                "buffer": "2 MB",
            },
            "times": ["10 s"],
            "levels": ["0.5 MB", "1.5 MB"],
            "units": {"amount": "MB"},
        },
        "A backlog drains": {
            "model": {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1]},
            "start_level": 20,
            "start_state": 0,
            "times": [10, 40, 160],
            "levels": [0, 15],
        },
    },
)
