"""A system that is answered from its classes of sources, with no matrix of their joint chain."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from fluidq.solver.delay import Delay
from fluidq.solver.errors import FluidError, InvalidModelError, Notice, UnsupportedError
from fluidq.solver.large.level import Level
from fluidq.solver.large.load import chain_of
from fluidq.solver.large.reduced_queue import ReducedQueue
from fluidq.solver.large.size import require_counts
from fluidq.solver.large.truncation import truncate
from fluidq.solver.model import FluidModel
from fluidq.solver.parameters import check_buffer
from fluidq.solver.results import Stability
from fluidq.solver.systems.large.bounded_level import BoundSolution
from fluidq.solver.systems.large.link import PlainLink
from fluidq.solver.systems.large.projected_level import LargeSolution, LinkSolution
from fluidq.solver.systems.large.state_lists import StateList
from fluidq.solver.systems.solution import Summary
from fluidq.solver.systems.source_losses import BySource, large_losses
from fluidq.solver.systems.system import System
from fluidq.solver.tolerances import WARNED_ERROR

# Measured: from these numbers of states the dense route takes several times as long.
QUICKER_FROM, _QUICKER_WITH_PHASES, _FEW_PHASES = 300, 700, 30
# One point of a curve costs about as much as in a dense model with this many states.
_BASIS_STATES = 200


class LargeSystem(System):
    """`system` on the route of `solver.large`. Make one with `system.large()`."""

    def __init__(
        self,
        system: System,
        link: PlainLink,
        bound: bool,
        by_state: bool,
        most_states: int,
        progress: Callable[[float], None],
    ) -> None:
        self.system, self.link, self.is_bound, self.by_state = system, link, bound, by_state
        self._most_states, self._progress = most_states, progress

    @property
    def size(self) -> int:
        return self.system.size

    @property
    def cost_in_states(self) -> int:
        return min(self.size, _BASIS_STATES)

    @property
    def dense_alternative(self) -> System | None:
        return self.system if self.by_state else None

    @property
    def labels(self) -> tuple[str, ...]:
        return self.system.labels if self.by_state else ()

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.system.warnings if self.by_state else self.link.warnings

    @property
    def is_quicker(self) -> bool:
        """Whether this route beats the dense one, on a model that has nothing more to report."""
        if self.size < QUICKER_FROM:
            return False
        load, counted = self.link.load, [source for source in self.link.sources if source.count]
        is_plain = all(len(chain_of(source).states) == source.single_size for source in counted)
        if not (is_plain and load.mirrored().peak_drift > 0):
            return False
        if all(c.size == 2 or (c.is_birth_death and c.count == 1) for c in load.chains):
            return True
        return self.size >= _QUICKER_WITH_PHASES and max(c.size for c in load.chains) <= _FEW_PHASES

    @property
    def likely_states(self) -> int:
        """About how many states a solve keeps, whatever the capacity. A tiny answer keeps more."""
        load = self.link.load
        require_counts(load, self._most_states)
        return truncate(load, 0.0).size if load.chains else 1

    def assess(self) -> Stability:
        drift = self.link.load.mean_drift
        return Stability((drift,), drift < 0 or math.isfinite(self.link.buffer))

    def check_size(self) -> None:
        """Raises `TooLargeError` if a solve would pass the limit. It spends little memory."""
        if not self.is_bound and self.assess().stable:
            _ = self._reduced

    def solve(self) -> LinkSolution:
        return self._answer

    def solve_buffers(self, buffers: Iterable[float]) -> Iterator[LinkSolution | FluidError]:
        """The answer at each buffer size, in order. They share one basis."""
        for buffer in buffers:
            try:
                check_buffer(buffer)
                yield self._solved(replace(self.link, buffer=buffer))
            except FluidError as error:
                yield error

    def at_buffers(self, buffers: Sequence[float]) -> Iterator[Summary | None]:
        for answer in self.solve_buffers(buffers):
            if (
                isinstance(answer, FluidError)
                or (answer.diagnostics.error_estimate or 0) > WARNED_ERROR
            ):
                yield None
            else:
                yield Summary(answer.measures, answer.warnings)

    def by_source(self) -> BySource | None:
        return None if self.link.bucket_size is not None else self._by_source

    @cached_property
    def _by_source(self) -> BySource:
        answer = self._answer
        level = answer.level if isinstance(answer, LargeSolution) else None
        return large_losses(self.link.sources, level, answer.measures)

    def delay(self, index: int | None = None) -> Delay:
        self.check_part(index)
        answer = self._answer
        if (mean := answer.measures.mean_delay) is None:
            detail = "No fluid passes through this queue, so no drop has a delay. Add a source."
            raise InvalidModelError(detail, ("sources",))
        return Delay(answer, mean, answer.delay_tails, self.link.capacity)

    def matrix_form(self) -> FluidModel:
        return self._build()

    def _build(self) -> FluidModel:
        if not self.by_state:
            raise UnsupportedError("These sources are too many for a matrix form.", ("sources",))
        return self.system.matrix_form()

    @cached_property
    def _answer(self) -> LinkSolution:
        return self._solved(self.link)

    @cached_property
    def _reduced(self) -> ReducedQueue:
        return ReducedQueue(self.link.load, self._most_states, self._progress)

    def _solved(self, link: PlainLink) -> LinkSolution:
        load = self.link.load
        if not (load.chains or load.mean_drift) and link.buffer:
            raise self.system._motionless()
        if load.mean_drift >= 0 and math.isinf(link.buffer):
            raise self.system._overloaded("traffic", load.mean_rate, link.capacity, load.mean_drift)
        if self.is_bound:
            return BoundSolution(link)
        states = StateList(link.sources) if self.by_state else None
        return LargeSolution(link, Level(self._reduced, link.buffer), states)
