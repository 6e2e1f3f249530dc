"""/v1/dimension: the value at which a bound is just met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from fluidq.schemas.planning import CcdfAtTime, DimensionRequest
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations.handler import Handler
from fluidq.service.queues.capacity import constant_capacity, is_level
from fluidq.service.queues.measure import (
    NotApplicableError,
    Reading,
    method_for,
    read_measure,
    require_effect,
    require_safe_side,
)
from fluidq.service.queues.parameter import Parameter
from fluidq.service.queues.routing import Route
from fluidq.service.stages.context import Context
from fluidq.service.stages.replay_sizing import replay_value
from fluidq.service.wire.failures import as_solver_errors, notices
from fluidq.service.wire.payload import Payload
from fluidq.solver.planning import BoundNotMetError, dimension

_USUAL_SOLVES = 12


@dataclass
class _MeasureByValue:
    """The measure as a function of the value, which keeps what the response needs of each solve."""

    request: DimensionRequest
    parameter: Parameter
    context: Context
    route: Route
    found: dict[float, Reading] = field(default_factory=dict)
    rough: set[float] = field(default_factory=set)

    def __call__(self, value: float) -> float:
        try:
            with as_solver_errors():
                self.found[value] = self._read(value, partial(self._is_clear, value))
        except NotApplicableError as error:
            if self.found:
                raise
            # No value would give the model this measure, so the search ends at once.
            raise ProblemError.of(error.code, error.detail, error.path) from None
        self.context.progress(1 - math.exp(-2 * len(self.found) / _USUAL_SOLVES))
        return self.found[value].figure

    def final(self, value: float) -> Reading:
        return self._read(value, lambda *_: False) if value in self.rough else self.found[value]

    def _read(self, value: float, suffices: Callable[[Reading, float], bool]) -> Reading:
        queue = self.route.queue(self.parameter.set_to(value))
        require_effect(self.request.measure, queue, self.parameter.path)
        return self.route.answer(queue, partial(read_measure, self.request.measure), suffices)

    def _is_clear(self, value: float, reading: Reading, error: float) -> bool:
        """Far from the bound a rough figure will do. One with no digit is an upper bound."""
        ratio = reading.figure / self.request.bound
        if is_clear := ratio < 0.5 or (ratio > 2 and error < 0.1):
            self.rough.add(value)
        return is_clear


def run(request: DimensionRequest, context: Context) -> Payload:
    parameter = Parameter.find(request.model, request.vary, context.units.drain_times)
    route = context.silent().route(method_for(request.measure, request.method))
    if request.method == "bound":
        require_safe_side(request.measure, from_below=request.at_least is not None)
    measure_at = _MeasureByValue(request, parameter, context, route)
    low, high = request.between or (None, None)
    try:
        sizing = dimension(
            measure_at,
            request.bound,
            1.0 if parameter.value is None else parameter.value,
            between=(-math.inf if low is None else low, math.inf if high is None else high),
            whole=parameter.whole,
            from_below=request.at_least is not None,
        )
    except BoundNotMetError as error:
        raise _unreachable(error, measure_at) from None
    value = sizing.value
    if parameter.path == ("buffer",) and any(
        w.code == "bound_not_binding" for w in sizing.warnings
    ):
        value = min(measure_at.found)  # Every buffer meets the bound, so the least will do.
    reading, capacity = measure_at.final(value), constant_capacity(request.model)
    replayed, notes = replay_value(request, parameter, value, context)
    return {
        "value": parameter.shown(value),
        "drain_time": value / capacity if capacity and is_level(parameter.path) else None,
        "unit": context.units.label(parameter.dimension),
        "achieved": reading.figure,
        "replay_value": replayed,
        "measures": reading.measures,
        "solves": sizing.trials,
        "warnings": notices([*sizing.warnings, *reading.warnings]) + notices(notes, root=()),
    }


def _unreachable(error: BoundNotMetError, measure_at: _MeasureByValue) -> ProblemError:
    if error.best is None:
        return ProblemError.of(error.code, error.detail)
    detail, parameter = error.detail, measure_at.parameter
    queue = measure_at.route.queue(parameter.set_to(error.best.value))
    is_lasting = not isinstance(measure_at.request.measure, CcdfAtTime)
    if is_lasting and (drift := queue.assess().mean_drifts[-1] or 0.0) > 0:
        detail += (
            f" The queue is overloaded: its mean drift is {drift:.6g}, and no buffer is large "
            "enough for a lasting excess. Raise the capacity or lower the load."
        )
    best = {"value": parameter.shown(error.best.value), "achieved": error.best.measure}
    return ProblemError.of(error.code, detail, best=best)


_LINK = {
    "type": "multiplexer",
    "sources": [{"count": 10, "peak_rate": 1, "on": 1, "off": 2.5}],
    "capacity": 4.5,
    "buffer": 5,
}

HANDLER = Handler(
    description="The value of one number in the model at which a measure just meets a bound: "
    "the smallest buffer or capacity, or the most sources. The search finds its own range and "
    "direction, and the value lies on the side that meets the bound.",
    run=run,
    examples={
        "The smallest buffer for a loss of 1e-9": {
            "model": _LINK,
            "vary": "/buffer",
            "measure": "loss_ratio",
            "at_most": 1e-9,
        },
        "The most sources for a bound on delay": {
            "model": _LINK,
            "vary": "/sources/0/count",
            "measure": {"delay_above": 0.5},
            "at_most": 0.01,
        },
        "The capacity that clears a backlog in time": {
            "model": _LINK,
            "vary": "/capacity",
            "measure": {"ccdf_at": 1, "time": 3, "start_level": 5},
            "at_most": 1e-3,
            "between": [4.5, 10],
        },
    },
)
