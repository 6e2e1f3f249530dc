"""What all named systems share: they build a matrix model, and read its answer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.delay import Delay, delay
from fluidq.solver.errors import (
    FieldPath,
    FluidError,
    InvalidModelError,
    Notice,
    NoUniqueSolutionError,
    TooLargeError,
    UnstableModelError,
    UnsupportedError,
)
from fluidq.solver.limits import DENSE_STATES, LIKELY_STATES
from fluidq.solver.linalg.stationary_vector import stationary_vectors
from fluidq.solver.model import FluidModel
from fluidq.solver.output import Output, output
from fluidq.solver.passage import Passage, passage
from fluidq.solver.passage.start import StartState
from fluidq.solver.results import Measures, Stability
from fluidq.solver.returns import FirstReturn, ReturnMethod, first_return
from fluidq.solver.sources.traffic import ASTRONOMICAL
from fluidq.solver.stationary.buffers import solve_buffers
from fluidq.solver.stationary.solution import Solution, solve
from fluidq.solver.stationary.stability import assess
from fluidq.solver.stationary.transient_states import TRANSIENT_STATES
from fluidq.solver.systems.large.link import PlainLink, outside_scope
from fluidq.solver.systems.solution import (
    MatrixSolution,
    Part,
    Summary,
    SystemMeasures,
    SystemSolution,
)
from fluidq.solver.systems.source_losses import BySource
from fluidq.solver.transient import Transient, transient

if TYPE_CHECKING:
    from fluidq.solver.systems.large.large_system import LargeSystem

Built = TypeVar("Built")


class System(ABC):
    """A queue in the terms of its application. Making one checks it and builds nothing."""

    part: ClassVar[str] = ""
    """The word for one of its backlogs, if it has several: "class" or "node"."""
    _remedy: ClassVar[str] = "Raise the capacity, lower the load, or give a finite buffer."
    _own_fields: ClassVar[dict[FieldPath, FieldPath]] = {
        ("variances",): ("variance",),
        ("thresholds",): ("threshold",),
        ("thresholds", 0, "variances"): ("variance_above",),
    }
    """Its names for the fields of its matrix form."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of states. Counting stops at 10¹⁰⁰."""

    @property
    def regime_count(self) -> int:
        """Of the matrix form, counted without building it."""
        return 1

    @property
    def cost_in_states(self) -> int:
        """One point of a curve costs as much as in a dense model with this many states."""
        return self.size

    @property
    def names(self) -> tuple[str, ...]:
        """Of its classes or links, in order."""
        return ()

    @property
    def dense_alternative(self) -> "System | None":
        """The same queue on the dense route, to ask if this one loses digits."""
        return None

    @property
    def labels(self) -> tuple[str, ...]:
        """The states' names, in the order of every per-state list."""
        return self._model.labels

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What is to be said of the fields and of the matrix form."""
        return self._model.warnings

    def matrix_form(self) -> FluidModel:
        """The same queue as a matrix model, or `UnsupportedError` if there is none."""
        return self._model

    def assess(self) -> Stability:
        """Mean drifts and stability, with no solve."""
        return assess(self._model)

    def solve(self) -> SystemSolution:
        """The stationary distribution, or a `FluidError` that points at one of the fields."""
        return MatrixSolution(self._solution, self._extend(self._solution.measures))

    def large(
        self,
        *,
        bound: bool = False,
        by_state: bool = False,
        most_states: int = LIKELY_STATES,
        progress: Callable[[float], None] = lambda _: None,
    ) -> "LargeSystem":
        """The same queue, solved without its matrix form: this way a million sources will do.

        `bound` asks for proven upper bounds, at any size. `by_state` keeps the lists by state, and
        `most_states` limits the likely states. Other systems than a first-order multiplexer, spacer
        or leaky bucket, with one capacity and no heavy tail, raise `UnsupportedError`.
        """
        # A large system is a system too, so it cannot be imported first.
        from fluidq.solver.systems.large.large_system import LargeSystem

        return LargeSystem(self, self._plain_link(), bound, by_state, most_states, progress)

    def at_buffers(self, buffers: Sequence[float]) -> Iterator[Summary | None] | None:
        """The answer at each buffer size, or None if the sizes can share no work.

        A size that is unusual in any way gives None, and needs a solve of its own.
        """
        return None

    def check_part(self, index: int | None) -> None:
        """Refuses an index that names no class or link. None asks for one delay of all fluid."""
        count, part = len(self.names), self.part or "class or link"
        if index is not None and not 0 <= index < count:
            raise InvalidModelError(
                f"There is no {part} {index}: the model has {count}, and they count from 0. "
                f"Give an index from 0 to {count - 1}.",
                (self.part,),
            )

    def backlog(self, index: int) -> Part:
        """Of one class or link."""
        raise UnsupportedError("This model has one backlog only. Solve it for that.")

    def by_source(self) -> BySource | None:
        """What each class of sources offers and loses: for a multiplexer with no variance."""
        return None

    def take(self, solution: Solution) -> None:
        """Answer from this solution of the matrix form, which was found beside those of others."""
        if solution.model is not self._model:
            raise ValueError("This is the solution of another model.")
        vars(self)["_solution"] = solution

    def delay(self, index: int | None = None) -> Delay:
        """The first-in-first-out delay of an admitted drop; see `solver.delay.delay`."""
        self.check_part(index)
        model = self.matrix_form()
        with self._in_own_terms():
            # If nothing is solved yet, an unsupported model is refused before it is.
            return delay(model, vars(self).get("_solution"))

    def first_return(self, s: float = 0.0, method: ReturnMethod = ReturnMethod.AUTO) -> FirstReturn:
        """Where the level first comes back to where it was; see `solver.returns.first_return`."""
        model = self.matrix_form()
        with self._in_own_terms():
            return first_return(model, s, method)

    def passage(
        self,
        start_level: float,
        start_state: StartState = None,
        *,
        lower: float | None = None,
        upper: float | None = None,
        times: ArrayLike = (),
    ) -> Passage:
        """The passage to the first of two levels; see `solver.passage.passage`."""
        model = self.matrix_form()
        return passage(model, start_level, start_state, lower=lower, upper=upper, times=times)

    def transient(
        self,
        times: ArrayLike,
        levels: ArrayLike = (),
        *,
        start_level: float = 0.0,
        start_state: StartState = None,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Transient:
        """The distribution at given times; see `solver.transient.transient`."""
        found = transient(
            self.matrix_form(),
            times,
            levels,
            start_level=start_level,
            start_state=start_state,
            progress=progress,
            floor=self._offset,
        )
        return replace(found, warnings=(*found.warnings, *self._start_notices(start_level)))

    def output(self, times: ArrayLike = ()) -> Output:
        """What leaves; see `solver.output.output`."""
        model = self.matrix_form()
        with self._in_own_terms():
            return output(model, times, floor=self._offset)

    @property
    def _offset(self) -> float:
        """The level of the matrix form at which this system's own level starts."""
        return 0.0

    def _start_notices(self, start_level: float) -> tuple[Notice, ...]:
        """What a start at this level leaves open, and how that was settled."""
        return ()

    def _plain_link(self) -> PlainLink:
        """The same queue as the large route takes it."""
        raise outside_scope("another type", ("type",))

    @abstractmethod
    def _build(self) -> FluidModel:
        """The matrix model, with exponential periods in place of heavy-tailed ones."""

    @property
    def _bottleneck(self) -> str:
        """The field that the load has to stay below."""
        return "capacity"

    @cached_property
    def _model(self) -> FluidModel:
        return self._guarded(self._build)

    def _guarded(self, build: Callable[[], Built]) -> Built:
        if self.size > DENSE_STATES:
            size = "over 1e100" if self.size == ASTRONOMICAL else f"{self.size:,}"
            raise TooLargeError(
                f"This system has {size} states, and the limit is {DENSE_STATES:,}. "
                "Use fewer sources, classes or phases."
            )
        try:
            with np.errstate(all="ignore"):
                return build()
        except InvalidModelError as error:
            # Each field has been checked, so only their sums and products can be at fault.
            raise InvalidModelError(
                "Taken together, these rates are beyond the range of floating-point numbers. "
                "Choose units that bring rates and durations nearer to 1."
            ) from error

    @cached_property
    def _solution(self) -> Solution:
        with self._in_own_terms():
            return solve(self._model)

    @contextmanager
    def _in_own_terms(self) -> Iterator[None]:
        """Restates the errors of the matrix model, whose fields the caller never wrote."""
        try:
            yield
        except UnsupportedError as error:
            path = self._own_fields.get(error.path, error.path)
            raise UnsupportedError(error.detail, path) from None
        except UnstableModelError:
            raise self._unstable() from None
        except NoUniqueSolutionError:
            raise self._motionless() from None

    def _motionless(self) -> NoUniqueSolutionError:
        return NoUniqueSolutionError(
            f"The inflow settles at exactly the {self._bottleneck}, so the level stays "
            f"wherever it happens to be. Move the {self._bottleneck} up or down.",
            (self._bottleneck,),
        )

    def _unstable(self) -> UnstableModelError:
        top = self._model.regimes[-1]
        shares = stationary_vectors(top.generator)[0]
        load, speed = (float(shares @ np.asarray(flow)) for flow in (top.inflow, top.outflow))
        upper = "traffic that is not dropped" if top.drop else "high-priority traffic"
        traffic = (
            upper if top.drop or np.any(top.inflow != self._model.regimes[0].inflow) else "traffic"
        )
        return self._overloaded(traffic, load, speed, self.assess().mean_drifts[-1] or 0.0)

    def _overloaded(self, what: str, load: float, speed: float, drift: float) -> UnstableModelError:
        return UnstableModelError(
            f"The {what} averages {load:.6g} against a {self._bottleneck} of {speed:.6g}: with "
            f"a mean drift of {drift:.6g}, the level grows without bound. {self._remedy}",
            (self._bottleneck,),
        )

    def _extend(self, measures: Measures) -> SystemMeasures:
        capacity = float(measures.state_probabilities @ np.asarray(self._model.regimes[0].outflow))
        passed = measures.throughput
        utilisation = passed / capacity if capacity and passed is not None else None
        return SystemMeasures.of(measures, utilisation=utilisation)


class Link(System):
    """A system whose measures follow from those of its matrix form."""

    def solve_buffers(self, buffers: Iterable[float]) -> Iterator[SystemMeasures | FluidError]:
        """The measures at each buffer size, in order, sharing work between them."""
        outcomes = solve_buffers(self.matrix_form(), buffers)
        return (item if isinstance(item, FluidError) else self._extend(item) for item in outcomes)

    def at_buffers(self, buffers: Sequence[float]) -> Iterator[Summary | None] | None:
        with suppress(UnsupportedError):
            return self._summaries(self.matrix_form(), buffers)
        return None

    def _summaries(self, model: FluidModel, buffers: Sequence[float]) -> Iterator[Summary | None]:
        warnings = None
        for size, measures in zip(buffers, self.solve_buffers(buffers), strict=True):
            if (
                isinstance(measures, FluidError)
                or not 0 < size < math.inf
                or measures.is_noise_dominated
            ):
                yield None
                continue
            if warnings is None:
                # The transient-state warning is the same at every size: take it from one solve.
                own = solve(replace(model, buffer=size)).warnings
                warnings = [*self.warnings, *(w for w in own if w.code == TRANSIENT_STATES)]
            yield Summary(measures, warnings)
