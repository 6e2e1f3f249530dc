"""How many states each trace in a model may have, so that the whole can still be solved."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress

from fluidq.schemas.models import StationaryRequest
from fluidq.schemas.named_sources import ConstantSource, TraceSource
from fluidq.schemas.planning import CcdfAtTime
from fluidq.schemas.problem import Location
from fluidq.schemas.request_tree import found_at, replaced_at
from fluidq.service.queues.named import to_solver
from fluidq.service.stages.question import Question
from fluidq.solver import FluidError
from fluidq.solver.limits import SHARING_CLASS_STATES
from fluidq.solver.sources.traffic import joint_size, lumped_size
from fluidq.solver.systems import System
from fluidq.solver.traces import DEFAULT_STATES

# A search on this many states takes seconds.
_JOINT_STATES, _NETWORK_STATES = 500, 80
# Likewise beyond the dense limit, where each fitted class needs Schur forms.
_LIKELY_STATES, _CLASS_STATES = 8000, 24


class JointChain:
    """The size of a model, by the states that the sources fitted to its traces get."""

    def __init__(self, question: Question, fitted: Iterable[Location]) -> None:
        request, context = question.request, question.context
        sources: dict[Location, TraceSource] = {at: found_at(request, at[:-1]) for at in fitted}
        self.given = {at: source.states for at, source in sources.items()}
        self._counts = {at: question.counts(at)[1] for at in sources}
        others = request
        for at in context.traces:
            others = replaced_at(others, at[:-1], ConstantSource(rate=0.0))
        system = to_solver(others.model, ())
        self._others, self._likely_others = system.size, _likely(question, system)
        self._dense_limit = context.limits.max_states
        joint = _NETWORK_STATES if system.names else _JOINT_STATES
        if request.model.type == "weighted_sharing":
            joint = SHARING_CLASS_STATES  # All of them may belong to one class.
        self._most = max(min(joint, context.limits.max_states), 1)

    def holds(self, states: Mapping[Location, int]) -> bool:
        own = [lumped_size(states[at], count) for at, count in self._counts.items()]
        if (size := joint_size([self._others, *own])) <= self._dense_limit:
            return size <= self._most
        # The large route is quick for many plain sources, and slow for a product of fitted ones.
        is_small = max(own) <= _CLASS_STATES and joint_size(own) <= self._most
        return is_small and self._likely_others * joint_size(own) <= _LIKELY_STATES

    def most_states(self) -> int:
        """For each trace that was given no `states`."""
        for states in range(DEFAULT_STATES, 2, -1):
            if self.holds({at: given or states for at, given in self.given.items()}):
                return states
        return 2


def _likely(question: Question, system: System) -> float:
    """The likely states of a system, if this request can take the large route."""
    request = question.request
    at_a_time = any(isinstance(each.measure, CcdfAtTime) for each in request.targets)
    if (
        isinstance(request, StationaryRequest)
        and request.model.type == "multiplexer"
        and not at_a_time
    ):
        with suppress(FluidError):
            return system.large().likely_states
    return math.inf
