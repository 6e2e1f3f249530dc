"""How many states each trace in a model may have, so that the whole can still be solved."""

import math
from typing import Any

from fluidq.schemas.named_sources import ConstantSource, TraceSource
from fluidq.schemas.networks import NetworkModel
from fluidq.schemas.planning import DimensionRequest, SweepRequest
from fluidq.schemas.problem import Location
from fluidq.service.wire.capacity import constant_capacity
from fluidq.service.wire.handler import Context
from fluidq.service.wire.named import to_solver
from fluidq.service.wire.parameter import Parameter
from fluidq.service.wire.request_tree import found_at, replaced_at
from fluidq.solver import Notice
from fluidq.solver.sources.traffic import joint_size, lumped_size
from fluidq.solver.traces import DEFAULT_STATES

# A search on this many states takes seconds.
_JOINT_STATES, _NETWORK_STATES = 500, 80


def affordable_states(
    request: Any, context: Context
) -> tuple[dict[Location, int | None], list[Notice]]:
    """By trace, the `states` of its fit: as given, or else as many as the joint chain allows."""
    sources: dict[Location, TraceSource] = {at: found_at(request, at[:-1]) for at in context.traces}
    counts = {at: counts_of(request, at, context)[1] for at in sources}
    others = request
    for at in sources:
        others = replaced_at(others, at[:-1], ConstantSource(rate=0.0))
    fixed = getattr(to_solver(others.model, ()), "size", 1)

    def size(states: int) -> int:
        own = (lumped_size(each.states or states, counts[at]) for at, each in sources.items())
        return joint_size([fixed, *own])

    joint = _NETWORK_STATES if isinstance(request.model, NetworkModel) else _JOINT_STATES
    most = max(min(joint, context.limits.max_states), 1)
    states = next((n for n in range(DEFAULT_STATES, 2, -1) if size(n) <= most), 2)
    chosen = {
        at: each.states or (states if states < DEFAULT_STATES else None)
        for at, each in sources.items()
    }
    detail = (
        f"With all its sources the model would be too large, so this trace is fitted with {states} "
        "states, to suit this link. Give states for more."
    )
    return chosen, [
        Notice("fewer_states", detail, at) for at in chosen if chosen[at] != sources[at].states
    ]


def varied_path(request: Any) -> Location | None:
    """The place in the model that a search or a sweep varies."""
    if isinstance(request, DimensionRequest | SweepRequest):
        return Parameter.find(request.model, request.vary).path
    return None


def counts_of(request: Any, at: Location, context: Context) -> tuple[int, int]:
    """The least and the greatest count that the request will give the source with this trace."""
    count: int = found_at(request, at[:-1]).count
    if varied_path(request) != (*at[1:-1], "count"):
        return count, count
    if isinstance(request, SweepRequest):
        counts = [max(math.ceil(value or 0), 0) for value in request.values]
        return min(counts), max(counts)
    mean_rate = context.traces[at].in_units(context.units).mean_rate
    capacity = constant_capacity(request) or getattr(request.model, "token_rate", 0)
    fitting = min(capacity / mean_rate if mean_rate else 0, 1e15)
    return 0, max(count, math.ceil(min(fitting, (request.between or [None])[-1] or fitting)))
