"""The link that the copies of each trace in a model share, for their fit to suit."""

import math
from collections.abc import Mapping

from fluidq.schemas.named_sources import TraceSource
from fluidq.schemas.problem import Location
from fluidq.schemas.request_tree import found_at
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.stages.question import Question
from fluidq.solver.traces import Sharing


def sharing_of(question: Question, at: Location, rates: Mapping[Location, float]) -> Sharing | None:
    """None for a single copy, which gets the source of /v1/fit.

    `rates` has the mean of each trace that is traffic. The others count as further copies, as
    many as would send as much.
    """
    request, varied, target = (question.request, question.varied, question.target)
    source: TraceSource = found_at(request, at[:-1])
    fewest, most = question.counts(at)
    if not rates.get(at) or not most or (source.states and most == 1):
        return None
    others = sum(rates[to] * found_at(request, to[:-1]).count for to in rates if to != at)
    more = round(min(others / rates[at], 1e15))
    fewest, most = max(fewest, 1) + more, most + more
    if most == 1:
        return None
    fills = question.searched == (*at[1:-1], "count")
    buffer, drain_time = _buffer_or_time(question)
    needs_capacity = fills or (
        buffer is None and drain_time is None and ("capacity",) not in varied
    )
    capacity = constant_capacity(request) if needs_capacity else None
    capacity = capacity if capacity and capacity > 0 else None
    counts = sorted({fewest, math.isqrt(fewest * most), most})
    # The buffer that a capacity calls for depends on the loss.
    sizes_buffer = ("buffer",) in varied and target and target.measure == "loss_ratio"
    loss_ratio = target.at_most if target and sizes_buffer else None
    return Sharing(tuple(counts), buffer, drain_time, capacity, fills, loss_ratio)


def _buffer_or_time(question: Question) -> tuple[float | None, float | None]:
    """The level or the delay that a sizing asks about, or else the link's buffer if that is set."""
    request, context, varied = question.request, question.context, question.varied
    measure = question.target and question.target.measure
    level, delay = getattr(measure, "ccdf_at", None), getattr(measure, "delay_above", None)
    if level is not None or delay is not None:
        return level and max(level, 0), delay and max(delay, 0)
    buffer = getattr(request.model, "buffer", None) if hasattr(request.model, "capacity") else None
    if buffer is None or not 0 <= buffer < math.inf or ("buffer",) in varied:
        return None, None
    time = context.units.drain_times.get(("buffer",)) if ("capacity",) in varied else None
    return (buffer, None) if time is None else (None, time)
