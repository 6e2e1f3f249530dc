"""How long the full buffer of a request takes to drain, which a trace's samples must resolve."""

import math
from contextlib import suppress
from typing import Any

from fluidq.schemas.planning import DimensionRequest, SweepRequest
from fluidq.schemas.problem import ProblemError
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.queues.parameter import Parameter
from fluidq.service.wire.units import UnitSystem


def least_drain_time(request: Any, units: UnitSystem, sized: float | None) -> float:
    """Over the values of a sweep, or at the value `sized` that a search has found."""
    if not isinstance(request, DimensionRequest | SweepRequest):
        return _drain_time(request.model)
    parameter = Parameter.find(request.model, request.vary, units.drain_times)
    values = request.values if isinstance(request, SweepRequest) else [sized]
    times = [math.inf]
    for value in values:
        with suppress(ProblemError):
            times.append(_drain_time(parameter.set_to(math.inf if value is None else value)))
    return min(times)


def _drain_time(model: Any) -> float:
    buffer, capacity = getattr(model, "buffer", None), constant_capacity(model)
    return buffer / capacity if buffer is not None and capacity else math.inf
