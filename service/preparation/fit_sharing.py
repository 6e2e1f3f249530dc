"""The link that the copies of each trace in a model share, for their fit to suit."""

import math
from typing import Any

from fluidq.schemas.named_sources import TraceSource
from fluidq.schemas.planning import DimensionRequest
from fluidq.schemas.problem import Location
from fluidq.service.preparation.fit_sizes import counts_of, varied_path
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.wire.handler import Context
from fluidq.service.wire.request_tree import found_at
from fluidq.solver.traces import Sharing


def sharing_of(request: Any, at: Location, context: Context) -> Sharing | None:
    """None for a single copy, which gets the source of /v1/fit.

    Other traces on the link count as further copies, as many as would send as much.
    """
    source: TraceSource = found_at(request, at[:-1])
    (fewest, most), rates = counts_of(request, at, context), _mean_rates(context)
    if not rates.get(at) or not most or (source.states and most == 1):
        return None
    others = sum(rates[to] * found_at(request, to[:-1]).count for to in rates if to != at)
    more = round(min(others / rates[at], 1e15))
    fewest, most = max(fewest, 1) + more, most + more
    if most == 1:
        return None
    varied = varied_path(request)
    fills = isinstance(request, DimensionRequest) and varied == (*at[1:-1], "count")
    buffer, drain_time = _buffer_or_time(request, context)
    needs_capacity = fills or (buffer is None and drain_time is None and varied != ("capacity",))
    capacity = constant_capacity(request) if needs_capacity else None
    capacity = capacity if capacity and capacity > 0 else None
    counts = sorted({fewest, math.isqrt(fewest * most), most})
    # The buffer that a capacity calls for depends on the loss.
    sizes_buffer = varied == ("buffer",) and getattr(request, "measure", None) == "loss_ratio"
    loss_ratio = request.at_most if sizes_buffer else None
    return Sharing(tuple(counts), buffer, drain_time, capacity, fills, loss_ratio)


def _mean_rates(context: Context) -> dict[Location, float]:
    """Of the traces that are traffic, and not a link's speed."""
    traffic = {at: trace for at, trace in context.traces.items() if "capacity" not in at}
    return {at: trace.in_units(context.units).mean_rate for at, trace in traffic.items()}


def _buffer_or_time(request: Any, context: Context) -> tuple[float | None, float | None]:
    """The level or the delay that a sizing asks about, or else the link's buffer if that is set."""
    measure, varied = getattr(request, "measure", None), varied_path(request)
    level, delay = getattr(measure, "ccdf_at", None), getattr(measure, "delay_above", None)
    if level is not None or delay is not None:
        return level and max(level, 0), delay and max(delay, 0)
    buffer = getattr(request.model, "buffer", None) if hasattr(request.model, "capacity") else None
    if buffer is None or not 0 <= buffer < math.inf or varied == ("buffer",):
        return None, None
    time = context.units.drain_times.get(("buffer",)) if varied == ("capacity",) else None
    return (buffer, None) if time is None else (None, time)
