"""How many states each trace in a model may have, so that the whole can still be solved."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fluidq.schemas.models import StationaryRequest
from fluidq.schemas.named_sources import ConstantSource, TraceSource
from fluidq.schemas.networks import NetworkModel
from fluidq.schemas.planning import CcdfAtTime, DimensionRequest, SweepRequest
from fluidq.schemas.problem import Location
from fluidq.service.queues.capacity import constant_capacity
from fluidq.service.queues.named import to_solver
from fluidq.service.queues.parameter import Parameter
from fluidq.service.wire.handler import Context
from fluidq.service.wire.request_tree import found_at, replaced_at
from fluidq.solver import FluidError
from fluidq.solver.sources.traffic import joint_size, lumped_size
from fluidq.solver.systems import Multiplexer
from fluidq.solver.traces import DEFAULT_STATES

# A search on this many states takes seconds.
_JOINT_STATES, _NETWORK_STATES = 500, 80
# Likewise beyond the dense limit, where each fitted class needs Schur forms.
_LIKELY_STATES, _CLASS_STATES = 8000, 24


class JointChain:
    """The size of a model, by the states that the sources fitted to its traces get."""

    def __init__(self, request: Any, context: Context) -> None:
        sources: dict[Location, TraceSource] = {
            at: found_at(request, at[:-1]) for at in context.traces
        }
        self.given = {at: source.states for at, source in sources.items()}
        self._counts = {at: counts_of(request, at, context)[1] for at in sources}
        others = request
        for at in sources:
            others = replaced_at(others, at[:-1], ConstantSource(rate=0.0))
        system = to_solver(others.model, ())
        self._others, self._likely_others = getattr(system, "size", 1), _likely(request, system)
        self._dense_limit = context.limits.max_states
        joint = _NETWORK_STATES if isinstance(request.model, NetworkModel) else _JOINT_STATES
        self._most = max(min(joint, context.limits.max_states), 1)

    def holds(self, states: Mapping[Location, int]) -> bool:
        own = [lumped_size(states[at], count) for at, count in self._counts.items()]
        if (size := joint_size([self._others, *own])) <= self._dense_limit:
            return size <= self._most
        return max(own) <= _CLASS_STATES and self._likely_others * joint_size(own) <= _LIKELY_STATES

    def most_states(self) -> int:
        """For each trace that was given no `states`."""
        for states in range(DEFAULT_STATES, 2, -1):
            if self.holds({at: given or states for at, given in self.given.items()}):
                return states
        return 2


def _likely(request: Any, system: Any) -> float:
    """The likely states of a system, if this request can take the large route."""
    at_a_time = isinstance(getattr(request, "measure", None), CcdfAtTime)
    if isinstance(request, StationaryRequest) and isinstance(system, Multiplexer) and not at_a_time:
        with suppress(FluidError):
            return system.large().likely_states
    return math.inf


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
