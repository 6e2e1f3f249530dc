"""What a sizing needs by the replay, where one trace feeds a constant link."""

import math
from contextlib import suppress

import numpy as np

from fluidq.schemas.named import Multiplexer
from fluidq.schemas.planning import CcdfAt, CcdfAtTime, DelayAbove, DimensionRequest
from fluidq.schemas.problem import Location
from fluidq.service.queues.parameter import Parameter
from fluidq.service.stages.context import Context
from fluidq.solver import FluidError, InvalidModelError, Notice, traces
from fluidq.solver.planning import dimension

_SHORTFALL = 0.9


def replay_value(
    request: DimensionRequest, parameter: Parameter, sized: float, context: Context
) -> tuple[float | None, list[Notice]]:
    """The value, if the replay has one, and what the trace says against the model's, `sized`."""
    model = request.model
    if not context.traces:
        return None, []
    at, measured = min(context.traces.items(), key=lambda item: len(item[1].samples.rates))
    trace = measured.in_units(context.units)
    notices = _rarity(request, trace, at)
    if (
        isinstance(model, Multiplexer)
        and isinstance(model.capacity, float)
        and [source.count for source in model.sources] == [1]
        and not model.variance
        and not isinstance(request.measure, CcdfAtTime)
        and parameter.path in (("capacity",), ("buffer",))
    ):
        with suppress(FluidError):
            value = _search(request, parameter, trace, model.capacity, model.buffer)
            if sized < _SHORTFALL * value:
                detail = (
                    f"The fitted source needs only {sized / value:.0%} of what the measured "
                    "traffic itself does. Size for the replay's value."
                )
                notices.append(Notice("below_replay", detail, at))
            return value, notices
    return None, notices


def _rarity(request: DimensionRequest, trace: traces.Trace, at: Location) -> list[Notice]:
    is_tail = not isinstance(request.measure, str) or request.measure.endswith(
        ("loss_ratio", "full")
    )
    if not (
        is_tail and request.at_most and request.at_most < (rarest := traces.rarest_loss(trace))
    ):
        return []
    detail = (
        f"A trace of {trace.samples:,} samples shows nothing rarer than about {rarest:.1g}. At "
        f"{request.at_most:g} the answer rests on its worst bursts, and a longer trace may hold "
        "worse ones. Measure for longer, or add a margin."
    )
    return [Notice("beyond_trace", detail, at)]


def _search(
    request: DimensionRequest,
    parameter: Parameter,
    trace: traces.Trace,
    capacity: float,
    buffer: float | None,
) -> float:
    varies_buffer, time = parameter.path == ("buffer",), parameter.drain_times.get(("buffer",))
    if request.measure == "loss_ratio" and request.at_most:
        if varies_buffer:
            return traces.replay_buffer(trace, request.at_most, capacity)
        size = buffer if time is None else None
        return traces.replay_capacity(trace, request.at_most, buffer=size, buffer_time=time)

    def measure(value: float) -> float:
        speed = capacity if varies_buffer else value
        size = value if varies_buffer else buffer if time is None else time * speed
        replay = traces.replay(trace, speed, math.inf if size is None else size)
        return _figure(request, replay, speed)

    start = 1.0 if parameter.value is None else parameter.value
    sizing = dimension(measure, request.bound, start, from_below=request.at_least is not None)
    return sizing.value


def _figure(request: DimensionRequest, replay: traces.Replay, capacity: float) -> float:
    measure = request.measure
    if isinstance(measure, CcdfAt):
        return float(replay.ccdf(np.array([measure.ccdf_at]))[0])
    if isinstance(measure, DelayAbove):
        # Fluid is admitted at the link's speed on average at every level above 0.
        waiting = float(replay.ccdf(np.array([measure.delay_above * capacity]))[0])
        return min(waiting * capacity / replay.throughput, 1.0) if waiting else 0.0
    if (figure := getattr(replay, str(measure), None)) is None:
        raise InvalidModelError("The replay has no such measure.")
    return float(figure)
